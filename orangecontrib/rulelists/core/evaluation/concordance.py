"""Counts the pairs of Harrell's C for any risks. A life table does so only for the few results of a list or a card."""

import numpy as np

from .life_table import FollowUp


def concordant_pairs(follow_up: FollowUp, risks: np.ndarray) -> tuple[float, float]:
    """Gives the weight of the pairs that the risks put in order, and that of all pairs. A tie in risk counts half."""
    weights = follow_up.weights
    events = weights * follow_up.is_event
    # A row that is censored at the time of an event has outlived it.
    places = 2 * follow_up.step_of_row + ~follow_up.is_event
    ranks = np.unique(risks, return_inverse=True)[1]
    in_order = _outlived(ranks, places, events, weights) / 2
    # Two ranks are compared at the highest bit in which they differ.
    for bit in range(int(ranks.max(initial=0)).bit_length()):
        is_higher = (ranks >> bit) & 1
        in_order += _outlived(ranks >> (bit + 1), places, events * is_higher, weights * (1 - is_higher))
    return in_order, _outlived(0 * ranks, places, events, weights)


def _outlived(groups: np.ndarray, places: np.ndarray, events: np.ndarray, others: np.ndarray) -> float:
    """Sums the pairs within each group in which one of `others` has a later place than one of `events`."""
    n_places = places.max(initial=0) + 1
    keys, key_of_row = np.unique(groups * n_places + places, return_inverse=True)
    up_to = np.bincount(key_of_row, others).cumsum()
    last_of_group = np.searchsorted(keys, (keys // n_places + 1) * n_places) - 1
    return float(np.bincount(key_of_row, events) @ (up_to[last_of_group] - up_to))
