"""The scorecard's learner. A `TrainingTable` goes in, and a `Scorecard` comes out. `fitting` has its stages."""

from __future__ import annotations

from ..counting.written import RuleCounter
from ..runtime import compiling
from ..runtime.job import Job
from ..scorecard import Scorecard
from ..showing.card_sentences import why_no_points
from ..training.table import TrainingTable
from .settings import CardSettings


class CardSearch(CardSettings):
    def fit(self, training: TrainingTable, job: Job) -> Scorecard:
        written, counter = self.written_items(training), RuleCounter(training)
        directions = self.directions(counter)
        # The import waits until now, as numba is slow to import, and importing a kernel compiles it.
        compiling.load(compiling.SEARCH, job)
        from .cases import CardCases
        from .fitting import learn_card

        card = learn_card(self, CardCases(counter, self.points_class(training), job), written, directions, job)
        for item in card.items[: len(written)]:
            if not item.is_worth_something:
                training.note(why_no_points(item, card))
        return card.with_cutoff(self.target_class, self.cutoff)
