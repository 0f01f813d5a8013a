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


def rank_table(card: Scorecard) -> list[tuple[Reason, list[int | None]]]:
    """Gives each reason with its place, from 1, in each of the `rankings`. That is None where it has no weight."""
    found = rankings(card)
    # They go by identity, since a reason has a weight for each class, and so can be slow to hash.
    places = [{id(reason): place for place, reason in enumerate(ranking, 1)} for ranking in found]
    reasons = {id(reason): reason for ranking in found for reason in ranking}
    return [(reason, [own.get(key) for own in places]) for key, reason in reasons.items()]


def reason_conditions(card: Scorecard) -> Conditions:
    """Lists what the reasons test. To tell a new category from a known one, they may name some that no item does."""
    return tuple(condition for reason in possible_reasons(card) for condition in reason.conditions + reason.unless)


def further_conditions(card: Scorecard, output: str) -> Conditions:
    """Lists what an output tests beyond the card's items."""
    return reason_conditions(card) if output in REASON_OUTPUTS else ()
