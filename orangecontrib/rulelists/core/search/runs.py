"""Independent runs, one a thread. More effort adds runs and lengthens each, so it never ends at a higher cost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import moves
from .problem import Beam, Problem, Scored


class Round(NamedTuple):
    """One sweep over the rules, then a try at more of them. A width of 0 leaves that move out."""

    regrow_width: int = 0
    insert_width: int = 0


_STARTS = [
    Beam(0.75, 2),
    Beam(0.5, 4),
    Beam(1, 4),
    Beam(0.25, 4),
    Beam(1, 16),
    Beam(0.75, 16),
    Beam(0.5, 16),
    Beam(0, 16),
]
_SHORT_START = Beam(0, 8)  # Few rules must each take many rows.
_ROUNDS = [Round(0, 2), Round(), Round(4, 4), Round(), Round(12, 12), Round(), Round(12, 12), Round()]
_SHARE_OF_STARTS_AND_ROUNDS = {"fast": (2, 1), "normal": (2, 2), "thorough": (len(_STARTS), len(_ROUNDS))}
_FEW_RULES = 12


def best_list(problem: Problem, effort: str, limit: int, seeds: Sequence[np.ndarray] = ()) -> Scored:
    n_starts, n_rounds = _SHARE_OF_STARTS_AND_ROUNDS[effort]
    starts = _STARTS[:n_starts] + ([_SHORT_START] if limit <= _FEW_RULES else [])
    rounds = _ROUNDS[:n_rounds]
    done = [0.0] * len(starts)

    def run(index: int) -> Scored:
        def report(steps: float) -> None:
            done[index] = steps / (1 + n_rounds)
            problem.job.tick(sum(done) / len(done))

        beam = starts[index]
        # A high beta takes small rules first, so its first few are not the best few: overshoot, then shrink.
        overshoot = min(2 * limit + 8, _FEW_RULES) if beam.beta > 0.25 else 0
        current = moves.extend(problem, problem.opening(seeds), beam, limit + overshoot, report)
        current = moves.shrink(problem, current, limit)
        swept = None
        for number, round_ in enumerate(rounds):
            before = current
            if round_.regrow_width:
                current = moves.sweep(problem, current, Beam(0.5, round_.regrow_width))
            else:
                current = moves.sweep(problem, current, swept=swept)
            swept = before
            if round_.insert_width:
                current = moves.insert(problem, current, Beam(0.25, round_.insert_width), limit)
            if current is not before:
                current = moves.extend(problem, current, beam, limit)
            report(2 + number)
        return current

    best = problem.empty
    for result in problem.job.map(run, range(len(starts))):
        if result.beats(best):
            best = result
    return best
