"""Lists a card's reasons as the exports need them: a row's reasons are the first of a ranking that hold."""

from ..core.model.conditions import Conditions
from ..core.rendering.scorecard.card_reasons import REASON_NAMES, Reason, possible_reasons, ranked
from ..core.scorecard import Scorecard

REASON_OUTPUTS = [name.lower() for name in REASON_NAMES]
REASON_MEANINGS = {
    name: f"The {size} reason"
    for name, size in zip(REASON_OUTPUTS, ("largest", "second largest", "third largest"), strict=True)
}


def rankings(card: Scorecard) -> list[list[Reason]]:
    """Gives one ranking for each of the card's totals. Of several, a row takes that of its predicted class."""
    reasons = possible_reasons(card)
    return [ranked(reasons, label) for label in card.link.labels]


def rank_table(card: Scorecard) -> dict[Reason, list[int | None]]:
    """Gives each reason's place, from 1, in each of the `rankings`. It is None where the reason has no weight."""
    places = [{reason: place for place, reason in enumerate(ranking, 1)} for ranking in rankings(card)]
    reasons = dict.fromkeys(reason for own in places for reason in own)
    return {reason: [own.get(reason) for own in places] for reason in reasons}


def reason_conditions(card: Scorecard) -> Conditions:
    """Lists what the reasons test. To tell a new category from a known one, they may name some that no item does."""
    return tuple(condition for reason in possible_reasons(card) for condition in reason.conditions + reason.unless)


def further_conditions(card: Scorecard, output: str) -> Conditions:
    """Lists what an output tests beyond the card's items."""
    return reason_conditions(card) if output in REASON_OUTPUTS else ()
