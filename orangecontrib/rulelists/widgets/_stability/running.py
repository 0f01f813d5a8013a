"""Refits off the window's thread. A `Source` goes in, and `Findings` come out as they grow."""

from __future__ import annotations

from concurrent.futures import CancelledError
from time import monotonic
from typing import NamedTuple

from Orange.widgets.utils.concurrent import TaskState

from ...core.runtime import compiling
from ...core.stability.refits import Reference, Refit, Source
from ...core.stability.report import StabilityReport, report_of

_SECONDS_BETWEEN_RESULTS = 0.3


class Findings(NamedTuple):
    reference: Reference
    refits: tuple[Refit, ...]
    report: StabilityReport


def run_refits(source: Source, repeats: int, earlier: Findings | None, task: TaskState) -> Findings:
    """It goes on from the `earlier` findings for the same source, since a refit depends only on its number."""
    refits = list(earlier.refits[:repeats]) if earlier else []

    def on_progress(_share: float, status: str) -> None:
        if task.is_interruption_requested():
            raise CancelledError
        task.set_status(status if status == compiling.COMPILING else "Refitting…")
        task.set_progress_value(100 * len(refits) / repeats)

    reference, shown_at = earlier.reference if earlier else Reference.of(source, 0, on_progress), -float("inf")
    while len(refits) < repeats:
        refits.append(reference.refit(len(refits), on_progress))
        if monotonic() > shown_at + _SECONDS_BETWEEN_RESULTS:
            task.set_partial_result(Findings(reference, tuple(refits), report_of(reference, refits)))
            shown_at = monotonic()
    return Findings(reference, tuple(refits), report_of(reference, refits))
