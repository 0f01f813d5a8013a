"""Describes a model as the data that the scripts interpret. Whatever can be worked out beforehand is in it."""

from collections.abc import Sequence
from functools import partial
from math import floor, inf, isfinite, log10
from typing import Any

import numpy as np

from ...core.evaluation.rule_statistics import rate_intervals
from ...core.model.base import ConditionModel
from ...core.model.conditions import Conditions
from ...core.model.links import decimal_places
from ...core.model.targets import Results
from ...core.rendering import text
from ...core.rendering.rule_list.rule_figures import interval_text
from ...core.rendering.scorecard import card_sentences
from ...core.rendering.scorecard.card_grid import CardGrid
from ...core.rendering.scorecard.card_words import card_words
from ...core.rule_list import RuleList
from ...core.runtime.parameters import for_kind
from ...core.scorecard import Scorecard
from ...core.table.columns import Column
from .._expressions import Input, inputs
from .._reasons import rank_table, reason_conditions
from .._sums import all_totals
from .._survival import named_outputs

Data = dict[str, Any]
_MOST_CHOICES = 60  # A longer list is hard to use.
_ROWS_PER_CHOICE = 3  # Values with fewer rows than this on average may be people's names, unless they are few.
_FEW_CHOICES = 6
# With no training range, a value is unusual if it is so far from the thresholds.
_TIMES_LOWER = 5
_TIMES_HIGHER = 3
_SPREADS_HIGHER = 10
_LARGEST_COUNT = 10


def n_training_rows(model: ConditionModel) -> float:
    return float(sum(model.unweighted_counts) or model.class_counts.sum())


def _choices(model: ConditionModel, source: Input) -> list[str]:
    """Lists the categories that the page offers. The model treats all others alike."""
    column = source.column
    most = min(_MOST_CHOICES, max(n_training_rows(model) / _ROWS_PER_CHOICE, _FEW_CHOICES))
    known = column.values if len(column.values) <= most else ()
    return list(dict.fromkeys([*known, *column.in_order(source.named_values)]))


def heading(model: ConditionModel, label: int | None) -> str:
    if target := text.survival_target(model):
        return f"Risk of {text.shortened(target.name)} = {target.event} by {target.time_text()}"
    if label is not None:
        words = text.risk_heading(model, label)
        return f"Weighted {words[0].lower()}{words[1:]}" if model.has_weighted_risks else words
    return f"{model.target.words.prediction} {model.target.name}"


def _unweighting(model: ConditionModel) -> np.ndarray:
    return model.unweighting_factors if model.has_weighted_risks else np.ones(len(model.classes))


def model_data(model: RuleList | Scorecard) -> Data:
    further = reason_conditions(model) if isinstance(model, Scorecard) else ()
    common: Data = {
        "heading": heading(model, model.shown_class()),
        "columns": [_column(model, source) for source in inputs(model, further)],
        "frequencyEnd": " without the class weights" if model.has_weighted_risks else "",
    }
    if model.cutoff:
        common |= {
            "flaggedClass": model.cutoff.class_name,
            "flaggedHeading": heading(model, model.classes.index(model.cutoff.class_name)),
            "cutoffText": f"the cut-off of {text.cutoff_text(model.cutoff.probability)}",
        }
    return common | (_card(model) if isinstance(model, Scorecard) else _list(model))


def _column(model: ConditionModel, source: Input) -> Data:
    column = source.column
    if column.kind == "categorical":
        return {"name": column.name, "values": _choices(model, source)}
    believable = column.believable_range if column.span else _near_thresholds(model, column)
    return {
        "name": column.name,
        "span": column.span,
        "believable": _ends(believable),
        "codes": column.codes,
        "isWhole": column.is_whole,
    }


def _near_thresholds(model: ConditionModel, column: Column) -> tuple[float, float]:
    """Stands in for the training range, which a published score lacks."""
    thresholds = [at for condition in model.conditions if condition.column == column for _, at in condition.comparisons]
    lowest = min(thresholds, default=0)
    if column.kind != "numeric" or lowest <= 0:  # Such thresholds tell nothing of the numbers' size.
        return -inf, inf
    low = lowest / _TIMES_LOWER if lowest > _LARGEST_COUNT else 0
    highest = max(thresholds)
    # Thresholds that lie close together, as those of a temperature do, allow less.
    reach = min(_TIMES_HIGHER * highest, highest + _SPREADS_HIGHER * (highest - lowest or inf))
    return low, max(reach, _LARGEST_COUNT)


def _ends(ends: Sequence[float]) -> list[float | None]:
    """JSON has no infinity."""
    return [end if isfinite(end) else None for end in ends]


def _conditions(model: ConditionModel, conditions: Conditions) -> list[Data]:
    return [
        {"column": model.columns.index(c.column), "test": c.test, "values": c.values, "checks": c.checks}
        for c in conditions
    ]


def _risk(model: ConditionModel, predicted: int, label: int, probabilities: np.ndarray, ends: str) -> Data:
    unweighted = probabilities * _unweighting(model)
    flagged = probabilities[model.classes.index(model.cutoff.class_name)] if model.cutoff else None
    return {
        "prediction": model.classes[predicted],
        "heading": heading(model, label),
        "probability": float(probabilities[label]),
        "probabilityText": text.percent_text(probabilities[label]),
        "flaggedText": "" if flagged is None else text.percent_text(flagged),
        "rate": float(unweighted[label] / unweighted.sum()),
        "ends": ends,
        "interval": "As published" if model.has_published_risks else ends and f"95% CI: {ends}",
    }


def _risks_by_time(model: Any, found: Results) -> list[Data]:
    """Each result's `further` has the value and the text of each `<output>` that only the time to an event has."""
    outputs = named_outputs(model.target, found)
    results = []
    for values in zip(*outputs.values(), strict=True):
        further: Data = dict(zip(outputs, values, strict=True))
        risk = further.pop("probability")
        ends = text.risk_interval_text(further["lower"], further["upper"])
        results.append(
            {
                "prediction": further.pop("prediction"),
                "predictionText": text.risk_text(risk),
                "probability": risk,
                "probabilityText": text.risk_text(risk),
                "rate": risk,
                "ends": ends,
                "interval": f"95% CI: {ends}",
                "further": {name: {"value": value, "text": _output_text(value)} for name, value in further.items()},
            }
        )
    return results


def _output_text(value: str | float) -> str:
    return value if isinstance(value, str) else text.risk_text(value)


def _list(rules: RuleList) -> Data:
    kinds = {"categorical": _risks, "numeric": _means, "survival": _rule_risks_by_time}
    results = for_kind(kinds, rules.target.kind, "The calculator")(rules)
    for number, (result, rule) in enumerate(zip(results, rules.rules, strict=True), 1):
        only_first = " (the first rule that applies)" if number > 1 and rule.conditions else ""
        result["ruleText"] = f"{number}. {text.conditions_text(rule) or 'all other cases'}{only_first}"
    parts = [{"conditions": _conditions(rules, rule.conditions)} for rule in rules.rules]
    return {"kind": "list", "parts": parts, "results": results}


def _risks(rules: RuleList) -> list[Data]:
    labels = rules.labels(rules.shown_class())
    intervals = [text.share_interval_text(*ends) for ends in rate_intervals(rules, labels)]
    return list(map(partial(_risk, rules), rules.predicted, labels, rules.unbalanced_probabilities, intervals))


def _rule_risks_by_time(rules: RuleList) -> list[Data]:
    return _risks_by_time(rules, rules.results)


def _means(rules: RuleList) -> list[Data]:
    results: list[Data] = []
    for rule in rules.rules:
        mean = text.measure_text(rule.mean, rule.spread)
        ends = interval_text(rule)
        interval = f"90% prediction interval: {ends}"
        results.append({"prediction": rule.mean, "predictionText": mean, "ends": ends, "interval": interval})
    return results


def _card(card: Scorecard) -> Data:
    grid = CardGrid(card)
    parts = [
        {
            "conditions": _conditions(card, item.conditions),
            "points": np.ravel(item.points)[card.link.labels].tolist(),
            "text": text.conditions_text(item),
        }
        for item in card.all_items
        if item.is_worth_something
    ]
    lines = [_conditions(card, row.line.conditions) for row in grid.lines]
    kind = card.link.kind
    kinds = {"amounts": _amounts, "points": _points, "classes": _class_totals, "hazards": _hazards}
    details = for_kind(kinds, kind, "The calculator")
    scale = {"start": card.scale.start, "step": card.scale.step, "decimals": card.scale.decimals or card.decimals}
    common = {"parts": parts, "lines": lines, "decimals": card.decimals, "scale": scale, "reasons": _reasons(card)}
    return common | {"kind": kind} | details(card)


def _reasons(card: Scorecard) -> list[Data]:
    return [
        {
            "text": reason.text,
            "conditions": _conditions(card, reason.conditions),
            "unless": _conditions(card, reason.unless),
            "ranks": ranks,
        }
        for reason, ranks in rank_table(card)
    ]


def _points(card: Scorecard) -> Data:
    """Looks up the result of each total."""
    label = card.shown_class()
    assert label is not None
    found = card.results_of(all_totals(card))
    is_own = card.classes[label] == card.points_class
    has_intervals = card.link.has_intervals and (is_own or np.count_nonzero(card.class_counts) == 2)
    listed = _listed_risks(card)
    published = card.published_totals(all_totals(card))
    results = []
    for total, predicted in enumerate(found.values):
        ends = ""
        if has_intervals:
            low, high = found.intervals[total].tolist()
            ends = text.share_interval_text(*((low, high) if is_own else (1 - high, 1 - low)))
        result = _risk(card, predicted, label, found.predictions[total], ends)
        results.append(result | {"listedRisk": listed[total], "publishedTotal": f"{published[total]:g}"})
    return {"results": results}


def _hazards(card: Scorecard) -> Data:
    """The script looks the result of each total up, as it does for classes."""
    pairs = zip(_risks_by_time(card, card.results_of(all_totals(card))), _listed_risks(card), strict=True)
    return {"kind": "points", "results": [result | {"listedRisk": place} for result, place in pairs]}


def _listed_risks(card: Scorecard) -> list[int]:
    """Gives each total's place in the page's table of risks."""
    return list(card_sentences.risk_of_totals(card_words(card).risks(), all_totals(card)).tolist())


def _class_totals(card: Scorecard) -> Data:
    """The script knows only the classes that have training rows."""
    labels = card.link.labels
    classes = card.link.class_names
    cutoff = None
    if card.cutoff and card.cutoff.class_name in classes:
        cutoff = {"label": classes.index(card.cutoff.class_name), "least": card.cutoff.least}
    shown = card.shown_class()
    return {
        "classes": classes,
        "headings": [heading(card, label) for label in labels],
        "starts": [card.starts[label] for label in labels],
        "slope": card.slope,
        "unweighting": _unweighting(card)[labels].tolist(),
        "shown": labels.index(shown) if shown in labels else None,
        "cutoff": cutoff,
    }


def _amounts(card: Scorecard) -> Data:
    margins = np.reshape(card.margins, (2, 2))
    typical_total = getattr(card.target, "mean", 0.0) - card.starts[0]
    spread = abs((margins[1] - margins[0]) @ [1, typical_total]) / 3
    return {
        "start": card.starts[0],
        "places": max(card.decimals, decimal_places(card.starts)),
        "range": _ends(card.prediction_range),
        "margins": margins.tolist(),
        "intervalPlaces": 1 - floor(log10(spread)) if spread else card.decimals,
    }
