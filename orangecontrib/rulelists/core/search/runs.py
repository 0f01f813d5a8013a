"""From an objective to the best list of several independent runs, which share the threads.

A run builds a list rule by rule, and then refines it in rounds. More effort adds runs, and rounds to each, so it never
ends at a higher cost.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..optimizer import moves
from ..optimizer.objective import Beam, Objective, ScoredList
from .settings import Settings


class Round(NamedTuple):
    """One sweep over the rules, then a try at more of them. A beam width of 0 leaves that move out."""

    regrow_width: int = 0
    insert_width: int = 0


# Each run builds its list with one of these beams.
_BEAMS = [
    Beam(0.75, 2),
    Beam(0.5, 4),
    Beam(1, 4),
    Beam(0.25, 4),
    Beam(1, 16),
    Beam(0.75, 16),
    Beam(0.5, 16),
    Beam(0, 16),
]
_ROUNDS = [Round(0, 2), Round(), Round(4, 4), Round(), Round(12, 12), Round(), Round(12, 12), Round()]
_RUNS_AND_ROUNDS = {"fast": (2, 1), "normal": (2, 2), "thorough": (len(_BEAMS), len(_ROUNDS))}
# In a list of few rules, each must take many rows. Such a list gets one more run, with a beam that prefers those.
_FEW_RULES = 12
_BEAM_FOR_FEW = Beam(0, 8)


def best_list(objective: Objective, settings: Settings, max_rules: int, seeds: Sequence[np.ndarray] = ()) -> ScoredList:
    """`seeds` are the masks of rules to start from, if they pay."""
    n_runs, n_rounds = _RUNS_AND_ROUNDS[settings.effort]
    n_rounds = min(n_rounds + settings.detailed, len(_ROUNDS))  # A long list has more to gain from another round.
    beams = _BEAMS[:n_runs] + ([_BEAM_FOR_FEW] if max_rules <= _FEW_RULES else [])
    progress = [0.0] * len(beams)

    def run(index: int) -> Iterator[ScoredList]:
        """Yields the list after each round."""

        def report(steps: float) -> None:
            progress[index] = steps / (1 + n_rounds)
            objective.job.tick(sum(progress) / len(progress))

        beam = beams[index]
        # A high beta takes small rules first, so its first few are not the best few. It overshoots, and then shrinks.
        overshoot = min(2 * max_rules + 8, _FEW_RULES) if beam.beta > 0.25 else 0
        current = moves.extend(objective, objective.starting_list(seeds), beam, max_rules + overshoot, report)
        current = moves.shrink(objective, current, max_rules)
        swept = None
        for number, round_ in enumerate(_ROUNDS[:n_rounds]):
            before = current
            if round_.regrow_width:
                current = moves.sweep(objective, current, Beam(0.5, round_.regrow_width))
            else:
                current = moves.sweep(objective, current, swept=swept)
            swept = before
            if round_.insert_width:
                current = moves.insert(objective, current, Beam(0.25, round_.insert_width), max_rules)
            if current is not before:
                current = moves.extend(objective, current, beam, max_rules)
            report(2 + number)
            yield current

    runs = [run(index) for index in range(len(beams))]
    n_shared = max(n_rounds - 1, 1)
    reached = objective.job.map(lambda rounds: list(islice(rounds, n_shared))[-1], runs)
    leader = 0
    for index, scored in enumerate(reached):
        if scored.beats(reached[leader]):
            leader = index
    best = next(runs[leader], reached[leader])  # The last round seldom changes the lead, so only the leader has it.
    return best if best.beats(objective.empty) else objective.empty
