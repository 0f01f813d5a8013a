"""Independent runs, one a thread. More effort adds runs and lengthens each, so it never ends at a higher cost."""

from __future__ import annotations

from typing import NamedTuple

from . import moves
from .problem import Beam, Problem, Scored


class Round(NamedTuple):
    """One sweep over the rules, then a try at more of them. A width of 0 leaves that move out."""

    regrow_width: int = 0
    insert_width: int = 0


_STARTS = [
    Beam(0.75, 4),
    Beam(0.5, 4),
    Beam(1, 4),
    Beam(0.25, 4),
    Beam(1, 16),
    Beam(0.75, 16),
    Beam(0.5, 16),
    Beam(0, 16),
]
_SHORT_START = Beam(0, 8)  # Few rules must each take many rows.
_ROUNDS = [Round(), Round(4), Round(0, 4), Round(), Round(12, 12), Round(), Round(12, 12), Round()]
_SHARE_OF_STARTS_AND_ROUNDS = {"fast": (2, 1), "normal": (2, 4), "thorough": (len(_STARTS), len(_ROUNDS))}
UNLIMITED = 10**9


def best_list(problem: Problem, effort: str, max_rules: int | None) -> Scored:
    n_starts, n_rounds = _SHARE_OF_STARTS_AND_ROUNDS[effort]
    starts = _STARTS[:n_starts] + ([] if max_rules is None else [_SHORT_START])
    limit = UNLIMITED if max_rules is None else max_rules
    done = [0.0] * len(starts)

    def run(index: int) -> Scored:
        def report(steps: float) -> None:
            done[index] = steps / (1 + n_rounds)
            problem.job.tick(sum(done) / len(done))

        beam = starts[index]
        # A high beta takes small rules first, so its first few are not the best few: overshoot, then shrink.
        current = moves.extend(problem, problem.empty, beam, 3 * limit + 8 if beam.beta > 0.25 else limit, report)
        current = moves.shrink(problem, current, limit)
        settled: list[Round] = []  # Rounds that left the current list as it was.
        for number, round_ in enumerate(_ROUNDS[:n_rounds]):
            if not any(
                old.regrow_width >= round_.regrow_width and old.insert_width >= round_.insert_width for old in settled
            ):
                after = _improve(problem, current, beam, round_, limit, settled)
                settled = [*settled, round_] if after is current else []
                current = after
            report(2 + number)
        return current

    best = problem.empty
    for result in problem.job.map(run, range(len(starts))):
        if result.beats(best):
            best = result
    return best


def _improve(
    problem: Problem, current: Scored, beam: Beam, round_: Round, max_rules: int, settled: list[Round]
) -> Scored:
    better = current
    if round_.regrow_width or not settled:
        better = moves.sweep(problem, better, Beam(0.5, round_.regrow_width) if round_.regrow_width else None)
    if round_.insert_width:
        better = moves.insert(problem, better, Beam(0.25, round_.insert_width), max_rules)
    return current if better is current else moves.extend(problem, better, beam, max_rules)
