"""Updates a model's risks for another population. Its points or rules stay."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from ..model.base import ConditionModel
from ..model.history import BaseRate, Recalibration, class_rates
from ..model.numeric_target import Moments, NumericRule
from ..model.rule_list import BaseRuleList
from ..model.scorecard import BaseScorecard, TrainingRecord
from ..model.survival_target import SurvivalTarget
from ..model.targets import INTERVAL_COVERAGE, Z
from ..runtime.parameters import check_share, for_kind
from ..table.columns import Cells, Column, as_text
from ..table.outcomes import Outcomes, check_known_classes
from ..table.raw import warn
from .card_figures import margins, named_scores, rounded, start_within_range, with_rounded_starts, with_usage
from .checks.odd_numbers import is_wild
from .checks.row_check import Doubt, order_doubts, weight_doubts
from .cox import cox_slope
from .drift import GroupCounter, Model, output_drift, with_output_counts
from .life_table import FollowUp
from .metrics import Auc, ranked_classes
from .scored_rows import CardRows, ScoredRows, TableRows, frame_doubts, scored_frame, scored_rows
from .survival_fitting import card_with_hazards, check_time, followed_times, survival_rules
from .tally import SurvivalTally

_FEWEST_ROWS = 5  # Of each class.
FEWEST_FOR_SLOPE = 30  # With fewer events, a fitted slope is worse than the old one.
_LOG_SLOPE_VARIANCE = 25  # This weak prior keeps the slope positive, and finite if the classes are separated.
_WILD_SHARE = 0.01
_LEAST_PROBABILITY = 1e-12
_LEAST_FACTOR = 0.01  # A slope stays positive, so that the rows keep their order.
_REVERSED = "The model ranks these rows in reverse, so its risks cannot be fitted. Check if the classes are swapped."


def recalibrated_to_frame(model: Model, X: Any, y: Any, sample_weight: Any) -> Model:
    rows = scored_frame(model, X, y, sample_weight)
    updated: Model = recalibrated(rows, order_doubts(X, y=y, sample_weight=sample_weight) + frame_doubts(rows.table, X))
    return updated


def recalibrated(rows: ScoredRows, doubts: Sequence[Doubt] = (), needs_slope: bool = False) -> Any:
    """Fits the intercept and the slope to these rows, which then count as the model's training rows.

    It warns of the `doubts` that the check of the rows has found.
    """
    model = rows.model
    table = rows.table
    if table is None or table.target is None:
        names = " and ".join(f"'{name}'" for name in model.target.column_names)
        raise ValueError(f"Recalibration needs the target {names}, with the model's classes.")
    used = table.target.usable_rows(table.weights)
    cells = {column: found.take(used) for column, found in table.cells.items()}
    table = TableRows(cells, table.target.take(used), table.weights[used])
    if not len(used):
        raise ValueError(f"Recalibration needs rows with a value of '{model.target.name}', and there are none.")
    for doubt in [*doubts, *update_doubts(rows)]:
        warn(str(doubt))
    kinds = {"categorical": _refit_risks, "numeric": _refit_means, "survival": _refit_hazards}
    refit = for_kind(kinds, model.target.kind, "Recalibration")
    model, recalibration = refit(scored_rows(_with_wider_spans(model, cells), table), table, needs_slope)
    history = model.history.without_risks()._replace(recalibration=recalibration)
    model = replace(model, history=history, counts_are_stale=False)
    if isinstance(model, BaseScorecard):
        model = _with_record(model, table)
    return GroupCounter(cells.__getitem__, table.weights).with_groups(model)


def update_doubts(rows: ScoredRows) -> list[Doubt]:
    """Finds what spoils a recalibration of this model to these rows, beyond what the check of the rows finds."""
    assert rows.table is not None
    doubts = rows.unit_doubts + weight_doubts(rows.table.weights[rows.table.weights > 0])
    if (drift := output_drift(rows)) and drift.is_narrow:
        finding = "These rows cover only a part of the model's range, as approved applicants do."
        doubts.append(Doubt(finding, "A recalibration to them can make the predictions for other rows much worse."))
    return doubts


def _refit_risks(rows: ScoredRows, table: TableRows, needs_slope: bool) -> tuple[Any, Recalibration]:
    assert table.target is not None
    _check_counts(rows.model, table.target.in_name_order())
    counts = rows.tally.counts
    n_events = counts.sum() - counts.max()
    has_slope = bool(needs_slope or n_events >= FEWEST_FOR_SLOPE) and len(np.unique(rows.result_of_row)) > 1
    model, slope = _with_new_risks(rows, has_slope)
    slope *= model.history.recalibration.slope if model.is_recalibrated else 1
    return model, Recalibration(float(table.weights.sum()), class_rates(model.classes, counts), has_slope, slope)


def _refit_means(rows: ScoredRows, table: TableRows, needs_slope: bool) -> tuple[Any, Recalibration]:
    if len(table.weights) < 2 * _FEWEST_ROWS:
        raise ValueError(f"Recalibration needs at least {2 * _FEWEST_ROWS} rows with a target.")
    return _with_new_means(rows), Recalibration(float(table.weights.sum()), (), has_slope=False)


def _refit_hazards(rows: ScoredRows, table: TableRows, needs_slope: bool) -> tuple[Any, Recalibration]:
    """Fits the baseline hazard again, and the slope too if there are events enough."""
    scored: Any = rows.tally
    follow_up = scored.follow_up
    old = rows.model.target
    if (n_events := np.count_nonzero(follow_up.is_event)) < _FEWEST_ROWS:
        raise ValueError(f"Recalibration needs at least {_FEWEST_ROWS} events, and the data has {n_events}.")
    model = replace(rows.model, target=_within_follow_up(old, follow_up))
    log_ratios = old.log_ratios(rows.results.predictions)
    tally = SurvivalTally.of_follow_up(model.target, len(log_ratios), rows.result_of_row, follow_up)
    assert tally.life_table is not None
    fitted = cox_slope(tally.life_table, log_ratios)
    if fitted.value + Z * np.sqrt(fitted.variance) < 0:
        raise ValueError(_REVERSED)
    has_slope = bool((needs_slope or follow_up.n_events >= FEWEST_FOR_SLOPE) and np.isfinite(fitted.value))
    factor = max(fitted.value, _LEAST_FACTOR) if has_slope else 1.0
    if isinstance(rows, CardRows):
        variance = fitted.variance * model.slope**2 if has_slope else model.margins[0]
        model = card_with_hazards(model, rows.totals, tally.life_table, factor * model.slope, variance)
    else:
        centred = log_ratios - np.average(log_ratios, weights=tally.events)
        target, rules = survival_rules(model.target, model.rules, tally, factor * centred)
        model = replace(model, target=target, rules=rules)
    factor *= model.history.recalibration.slope if model.is_recalibrated else 1
    return model, Recalibration(float(table.weights.sum()), class_rates(model.classes, tally.counts), has_slope, factor)


def _within_follow_up(target: SurvivalTarget, follow_up: FollowUp) -> SurvivalTarget:
    """Drops the times by which these rows cannot tell the risk. The main time must stay, since cut-offs are for it."""
    try:
        check_time(follow_up, target.main_time)
    except ValueError as error:
        raise ValueError(f"{error} To recalibrate, learn the model with such a main time.") from None
    times = followed_times(target, follow_up)
    for time in sorted(set(target.times) - set(times)):
        warn(f"These rows cannot tell the risk by {target.time_text(time)}, so the new model does not state it.")
    return replace(target, times=times)


def _check_counts(model: ConditionModel, target: Outcomes) -> None:
    counts = dict(zip(target.values, np.bincount(target.data).tolist(), strict=True))
    known = [name for name, n_rows in zip(model.classes, model.class_counts, strict=True) if n_rows]
    check_known_classes(target, known)
    for name in known:
        if counts.get(name, 0) < _FEWEST_ROWS:
            needed = f"Recalibration needs at least {_FEWEST_ROWS} rows of each class"
            raise ValueError(f"{needed}, and '{name}' has {counts.get(name, 0)}.")


def _with_wider_spans(model: Any, cells: Mapping[Column, Cells]) -> Any:
    """Widens each column's training range to hold these rows too."""
    wider = {}
    for column, found in cells.items():
        numbers = found.data[np.isfinite(found.data) & ~np.isin(found.data, column.codes)]
        if column.span and not column.numbers and len(numbers):
            # One wild value must not widen the range so much that no later one is noticed.
            ends = [*column.usual_range, *np.quantile(numbers, [_WILD_SHARE, 1 - _WILD_SHARE], method="nearest")]
            numbers = numbers[(min(ends) <= numbers) & (numbers <= max(ends))]
            span = float(numbers.min(initial=column.span[0])), float(numbers.max(initial=column.span[1]))
            wider[column] = replace(column, span=span)

    def widened(part: Any) -> Any:
        conditions = (replace(c, column=wider.get(c.column, c.column)) for c in part.conditions)
        return replace(part, conditions=tuple(conditions))

    names = ("rules",) if isinstance(model, BaseRuleList) else ("items", "missing_items")
    return replace(model, **{name: tuple(map(widened, getattr(model, name))) for name in names})


def _check_ranking(model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray) -> None:
    """The slope must stay positive, so a reversed ranking would give all rows the same risk."""
    auc_ends = Auc(probabilities, counts, ranked_classes(model)).interval()
    if auc_ends is not None and auc_ends[1] < 0.5:
        raise ValueError(_REVERSED)


def _calibration(log_odds: np.ndarray, counts: np.ndarray, has_slope: bool) -> tuple[float, np.ndarray]:
    """Fits softmax(slope × `log_odds` + intercepts) to `counts`. Both are [result, class]."""
    n_rows = counts.sum(axis=1, keepdims=True)
    centre = np.average(log_odds, axis=0, weights=n_rows[:, 0])

    def loss_and_gradient(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        scaled = np.exp(parameters[0]) * (log_odds - centre)
        log_probabilities = log_softmax(scaled + parameters[1:], axis=1)
        residuals = n_rows * np.exp(log_probabilities) - counts
        loss = parameters[0] ** 2 / _LOG_SLOPE_VARIANCE / 2 - (counts * log_probabilities).sum()
        of_slope = (residuals * scaled).sum() + parameters[0] / _LOG_SLOPE_VARIANCE
        return loss / counts.sum(), np.append(of_slope, residuals.sum(axis=0)) / counts.sum()

    start = np.append(0, np.log(counts.sum(axis=0)))
    bounds = [(-5, 5) if has_slope else (0, 0), *[(None, None)] * counts.shape[1]]
    found = minimize(loss_and_gradient, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-13).x
    slope = float(np.exp(found[0]))
    return slope, found[1:] - slope * centre


def _with_new_risks(rows: ScoredRows, has_slope: bool) -> tuple[Any, float]:
    """Gives the model with the fitted risks, and the factor by which its log odds were multiplied."""
    model = replace(rows.model, target=replace(rows.model.target, unweighted_counts=()))
    occurs = model.class_counts > 0
    counts = rows.tally.sums
    if isinstance(rows, CardRows):
        totals = model.link.by_class(rows.totals)
        _check_ranking(model, softmax(model.slope * totals, axis=1), counts)
        factor, intercepts = _calibration(model.slope * totals[:, occurs], counts[:, occurs], has_slope)
        slope = float(f"{factor * model.slope:.6g}")
        starts = np.zeros(len(occurs))
        starts[occurs] = (intercepts - np.median(intercepts)) / slope
        return with_rounded_starts(replace(model, slope=slope, starts=tuple(starts), published_risks=())), factor
    _check_ranking(model, model.probabilities, counts)
    log_odds = np.log(model.unbalanced_probabilities.clip(_LEAST_PROBABILITY))[:, occurs]
    slope, intercepts = _calibration(log_odds, counts[:, occurs], has_slope)
    probabilities = np.zeros(counts.shape)
    balance = np.log(np.array(model.target.class_weights)[occurs])
    probabilities[:, occurs] = softmax(slope * log_odds + intercepts + balance, axis=1)
    return model.with_counts(counts).with_probabilities(probabilities), slope


def _with_new_means(rows: ScoredRows) -> Any:
    """Shifts all predictions by their mean error, and fits the intervals again. Wild values move neither."""
    assert rows.table is not None and rows.table.target is not None
    y = rows.table.target.data
    weights = rows.table.weights
    old = rows.model.target
    lowest = min(old.lowest, float(y.min()))
    highest = max(old.highest, float(y.max()))
    model = replace(rows.model, target=replace(old, mean=Moments.of(y, weights).mean, lowest=lowest, highest=highest))
    is_usual = ~is_wild(y, weights)
    taken = rows.result_of_row
    if isinstance(rows, CardRows):
        return _with_new_start(model, rows.totals[taken[is_usual]], y[is_usual], weights[is_usual])
    rules = []
    for index, rule in enumerate(_with_new_rule_means(model, taken[is_usual], y[is_usual], weights[is_usual])):
        is_own = taken == index
        typical, wild = (Moments.of(y[part], weights[part]) for part in (is_own & is_usual, is_own & ~is_usual))
        rules.append(replace(rule, typical=typical, wild=wild))
    return replace(model, rules=tuple(rules))


def _with_new_start(card: BaseScorecard, totals: np.ndarray, y: np.ndarray, weights: np.ndarray) -> BaseScorecard:
    start = float(np.average(y - totals, weights=weights))
    start = start_within_range(card, start, totals, y, weights)
    start = round(start, card.decimals + 1) if card.items else rounded(start)
    return replace(card, starts=(start,), margins=margins(card, totals, y - totals - start, weights))


def _with_new_rule_means(model: Any, taken: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Iterator[NumericRule]:
    limits = model.target.lowest, model.target.highest
    means = (model.predictions + np.average(y - model.predictions[taken], weights=weights)).clip(*limits)
    spreads = np.array([rule.spread or 1.0 for rule in model.rules])
    scaled = (y - means[taken]) / spreads[taken]
    tail = (1 - INTERVAL_COVERAGE) / 2
    ends = np.quantile(scaled, [tail, 1 - tail], method="inverted_cdf", weights=weights).clip([-np.inf, 0], [0, np.inf])
    growth = np.sqrt(np.average(scaled**2, weights=weights))
    for rule, mean, spread in zip(model.rules, means.tolist(), spreads, strict=True):
        interval = tuple((mean + spread * ends).clip(*limits).tolist())
        yield replace(rule, mean=mean, spread=float(growth * spread), interval=interval)


def _with_record(card: Any, table: TableRows) -> Any:
    rows = scored_rows(card.with_cutoff(None, None), table)
    assert isinstance(rows, CardRows)
    record = TrainingRecord(tuple(rows.tally.counts.tolist()), (), card.training.variances)
    card = with_usage(replace(card, training=record), rows.meeting, table.weights)
    card = with_output_counts(card, rows.totals, rows.tally, rows.tally.known)
    scores = replace(rows, model=card.with_cutoff(None, None)).scores
    return replace(card, training=card.training._replace(scores=named_scores(scores)))


def with_base_rate(model: Model, class_name: object, rate: float) -> Model:
    """Adds logit(rate) − logit(old rate) to a class's log odds."""
    label = model.target.class_index(as_text(class_name))
    check_share("The base rate", rate)
    if model.target.fixed_class is not None:
        raise ValueError("One base rate cannot describe the time to an event. Recalibrate the model to your own rows.")
    if model.has_published_risks:
        raise ValueError("The base rate behind published risks is not known. Recalibrate the card to your own rows.")
    if rate in (0, 1) or model.fitted_rates[label] in (0, 1):
        raise ValueError("A base rate must be above 0 and below 1, both in training and in the new population.")
    others = model.base_rates * (np.arange(len(model.classes)) != label)
    rates = (1 - rate) * (others / others.sum())
    rates[label] = rate
    return model.moved_to(BaseRate(model.classes[label], class_rates(model.classes, rates)))
