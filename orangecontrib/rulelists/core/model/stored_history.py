"""Converts a model's title, note and `History` to and from plain data. Release 0.4 stored only sentences."""

import re
from collections.abc import Sequence
from math import isclose
from typing import Any, get_args

from .base import ConditionModel
from .history import (
    FITTED_RISKS,
    POINTS_SENTENCES,
    PUBLISHED_RISKS,
    BaseRate,
    ClassRates,
    History,
    PointsSource,
    Recalibration,
)
from .stored_values import MAX_COUNT, MAX_VALUE, Node

_RECALIBRATED_IN_0_4 = re.compile(r"The predictions were recalibrated to (\d[\d,]{0,18}) rows \(([a-z ]+)\)\.")
_MOVED_IN_0_4 = re.compile(r"The risks were moved to a base rate of (\d+(?:\.\d+)?(?:e-\d+)?)% for (.*)\.$", re.DOTALL)


def write_title(model: ConditionModel) -> dict[str, str]:
    """No checksum covers these, and an older release passes over them."""
    return {key: words for key, words in (("title", model.title), ("note", model.note)) if words}


def write_history(model: ConditionModel) -> dict[str, Any]:
    """Writes the facts. Their sentences are written too, for people and for release 0.4."""
    history = model.history
    if history == History():
        return {}
    facts = history._asdict()
    for key, update in (("recalibration", history.recalibration), ("base_rate", history.base_rate)):
        facts[key] = update and update._asdict() | {"rates": dict(update.rates)}
    saved = {"origin": model.origin, "history": facts}
    # Release 0.4 takes the counts for those behind the risks, and so would give wrong intervals and updates.
    return saved if model.counts_match_risks else saved | {"version": 6}


def read_title_and_history(top: Node, counted_rates: ClassRates) -> dict[str, Any]:
    """Gives the fields `title`, `note` and `history`. `counted_rates` are those of the model's own counts."""
    if "history" in top.value:
        history = _read_history(top["history"], counted_rates)
        old_note = top["history"].optional_text("note")
    else:
        history, old_note = _from_sentences(top.optional_text("origin"), counted_rates)
    note = f"{top.optional_text('note')}\n{old_note}"
    return {"title": top.optional_text("title").strip(), "note": note.strip(), "history": history}


def _read_history(node: Node, counted_rates: ClassRates) -> History:
    recalibration = None
    if (found := node["recalibration"]).value is not None:
        recalibration = Recalibration(
            found["n_rows"].number(0, MAX_COUNT),
            _read_rates(found["rates"], counted_rates),
            found["has_slope"].flag(),
            found["slope"].number(0, MAX_VALUE),
            found["holds_counts"].flag(),
        )
    base_rate = None
    if (found := node["base_rate"]).value is not None:
        classes = [name for name, _ in counted_rates]
        base_rate = BaseRate(found["class_name"].choice(classes), _read_rates(found["rates"], counted_rates))
    points = node["points"].choice(get_args(PointsSource))
    return History(points, node["has_fitted_risks"].flag(), recalibration, base_rate)


def _read_rates(node: Node, counted_rates: Sequence[tuple[str, float]]) -> ClassRates:
    rates = tuple((name, node[name].number(0, 1)) for name, _ in counted_rates)
    if rates and not isclose(sum(rate for _, rate in rates), 1, abs_tol=1e-6):
        raise node.wrong("shares that sum to 1")
    return rates


def _from_sentences(origin: str, counted_rates: ClassRates) -> tuple[History, str]:
    """Finds the facts in a file of release 0.4, and any other text. That release weighted the counts to a base rate."""
    history = History()
    if found := _MOVED_IN_0_4.search(origin):
        origin = origin[: found.start()]
        # An edit could leave this sentence on a card whose risks were no longer moved.
        if isclose(dict(counted_rates).get(found[2], 0), float(found[1]) / 100, rel_tol=1e-4):
            history = history._replace(base_rate=BaseRate(found[2], counted_rates))
    if found := _RECALIBRATED_IN_0_4.search(origin):
        origin = origin.replace(found[0], "")
        n_rows = float(found[1].replace(",", ""))
        history = history._replace(recalibration=Recalibration(n_rows, counted_rates, "slope" in found[2]))
    for points, sentence in POINTS_SENTENCES.items():
        if sentence in origin:
            history = history._replace(points=points)
    history = history._replace(has_fitted_risks=FITTED_RISKS in origin)
    for sentence in (*POINTS_SENTENCES.values(), PUBLISHED_RISKS, FITTED_RISKS):
        origin = origin.replace(sentence, "")
    return history, origin.strip()
