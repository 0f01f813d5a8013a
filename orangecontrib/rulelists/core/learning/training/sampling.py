"""Draws rows in the same way on every machine, and packs sets of rows into bits."""

import numpy as np


def fixed_random() -> np.random.RandomState:
    """numpy promises that this stream will never change, which it does not for a `Generator`."""
    return np.random.RandomState(0)


def systematic_sample(expected: np.ndarray) -> np.ndarray:
    """Indices, each as often as `expected` on average. Evenly spaced draws add less noise than random ones."""
    times = np.diff(np.floor(np.append(0, expected.cumsum()) + 0.5)).astype(int)
    return np.repeat(np.arange(len(expected)), times)


def bit_set(marked: np.ndarray) -> np.ndarray:
    """As 64-bit words, the last one padded with zeros."""
    packed = np.packbits(marked, bitorder="little")
    return np.append(packed, np.zeros(-len(packed) % 8, np.uint8)).view(np.uint64)
