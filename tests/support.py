"""Helpers for tests that solve a small model written in the test itself."""

import numpy as np


def values(array):
    """An array's components as a list, with the first index running fastest."""
    return np.asarray(array).ravel(order="F").tolist()
