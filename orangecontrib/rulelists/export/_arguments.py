"""Checks the arguments that several formats share."""

import re
from collections.abc import Callable

from ..core.model.base import ConditionModel
from ..core.model.survival_target import SurvivalTarget
from ..core.rendering.rule_list.list_phrases import list_subject
from ..core.rendering.scorecard import card_sentences
from ..core.rendering.scorecard.card_words import card_words, scale_note
from ..core.rendering.text import survival_target
from ..core.rule_list import RuleList
from ..core.runtime.parameters import check_choice
from ..core.scorecard import Scorecard
from ..core.table.columns import as_text, one_line
from ._reasons import REASON_OUTPUTS
from ._survival import chosen_output, meanings

Exportable = RuleList | Scorecard
EXACT_TEXT = "Unlike the model, this {} needs text spelt as in training: case, spaces and Unicode form all count."
_ONLY_OF_CARDS = ("score", *REASON_OUTPUTS)
_REASONS_MEANING = "A row's reasons are the first three of these that hold. Where fewer hold, the rest are empty text."


def check_rules(rules: object) -> None:
    if not isinstance(rules, Exportable):
        raise TypeError(
            f"Expected a RuleList or a Scorecard, not a {type(rules).__name__}. "
            "Pass its rule_list (or rule_list_), or its scorecard (or scorecard_)."
        )


def subject(model: Exportable) -> str:
    """Says what the model predicts, which its own title may not."""
    return card_sentences.title(model) if isinstance(model, Scorecard) else list_subject(model)


def probability_class(model: ConditionModel, target_class: object) -> int:
    """The index of the class that `output="probability"` is about: the one asked for, or else the one on screen."""
    if target_class is None and (shown := model.shown_class()) is not None:
        return shown
    # A bare number has no heading, so it must be about the same class in every row.
    check_choice("target_class", None if target_class is None else as_text(target_class), model.classes)
    return model.classes.index(as_text(target_class))


def output_class(model: Exportable, output: str, target_class: object) -> int | None:
    """The index of the class that a comment must name, if the output is about one of several."""
    if not model.classes or model.target.fixed_class is not None or output in ("prediction", "rule", *_ONLY_OF_CARDS):
        return None
    if output != "probability" and isinstance(model, Scorecard):
        target_class = model.points_class or target_class
    return probability_class(model, target_class)


def model_comments(model: ConditionModel, output: str, spell_class: Callable[[str], str]) -> list[str]:
    """Lists what a reader of an exported program must know. It has no %, which database drivers take for their own."""
    comments = []
    if target := survival_target(model):
        comments += _survival_comments(model, target, output, spell_class)
    elif model.cutoff is not None and output == "prediction":
        name, probability = model.cutoff
        rate = "probability without balancing" if model.is_balanced else "probability"
        comments.append(f"Cut-off: this gives {spell_class(name)} wherever its {rate} is {probability:.6g} or more.")
    if isinstance(model, Scorecard) and model.is_scaled and model.cutoff and output in ("prediction", "flagged"):
        comments.append(f"The cut-off flags {card_words(model).flagged_totals()}.")
    if model.origin:
        comments.append(_harmless(model.origin))
    if output in REASON_OUTPUTS:
        comments.append(_REASONS_MEANING)
    elif isinstance(model, Scorecard):
        comments += map(as_comment, score_meaning(model)) if output == "score" else scale_note(model)
    items = model.items if isinstance(model, Scorecard) else ()
    if doubtful := [str(number) for number, item in enumerate(items, 1) if item.could_be_chance]:
        comments.append(
            f"The points of these items, counted from the first, may be due to chance: {', '.join(doubtful)}."
        )
    return comments


def score_meaning(card: Scorecard) -> list[str]:
    """Says which way a lender's score runs, and which odds it stands for."""
    words = card_words(card)
    return [f"{words.title}.", *words.scale_meaning()] if card.lender_scale else []


def as_comment(words: str) -> str:
    """Leaves out the signs that could end a comment, or that a driver takes for its own. "Age < 65" keeps its sense."""
    words = one_line(words).replace("%", " percent").replace("'", "’").replace(";", ",")
    return " ".join(re.sub(r'[*?$@#{}\[\]\\"`]|:(?! )', " ", words).split())


def _harmless(words: str) -> str:
    """Keeps only the signs that cannot end a comment, for words that may hold the user's names."""
    return re.sub(r"[^\w .,()=]", " ", words.replace("%", " percent"))


def _survival_comments(
    model: ConditionModel, target: SurvivalTarget, output: str, spell_class: Callable[[str], str]
) -> list[str]:
    comments = [
        meanings(target)[output].replace("%", " percent") + ".",
        f"The event is {spell_class(target.event)} in the column {_harmless(target.name)}.",
        f"The time is that of the column {_harmless(target.time_name)}.",
    ]
    if model.cutoff is not None and output == "flagged":
        comments.append(f"Cut-off: this gives yes wherever that risk is {model.cutoff.probability:.6g} or more.")
    return comments


def rule_outputs(rules: RuleList, output: str, target_class: object = None) -> list[str | int | float]:
    """What an exported program returns for each rule."""
    check_rules(rules)
    if output in _ONLY_OF_CARDS:
        raise ValueError(f"Only a scorecard has '{output}'. In a list, one rule decides a row: ask for output='rule'.")
    numbers: list[str | int | float] = list(range(1, len(rules.rules) + 1))
    if target := survival_target(rules):
        return chosen_output(target, rules.results, output, target_class, ["rule"]) or numbers
    outputs = {found.name: found.values for found in rules.target.outputs(rules.results, None)}
    prediction, *figures = outputs
    check_choice("output", output, (prediction, "rule", *figures))
    if output == "probability":  # A program gets the model's own, with any balancing.
        return list(rules.probabilities[:, probability_class(rules, target_class)].tolist())
    if target_class is not None:
        raise ValueError("target_class goes only with output='probability'.")
    return numbers if output == "rule" else list(outputs[output].tolist())
