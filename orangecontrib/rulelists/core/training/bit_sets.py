"""Sets of rows, one bit a row."""

import numpy as np


def bit_set(marked: np.ndarray) -> np.ndarray:
    """As 64-bit words, the last one padded with zeros."""
    packed = np.packbits(marked, bitorder="little")
    return np.append(packed, np.zeros(-len(packed) % 8, np.uint8)).view(np.uint64)
