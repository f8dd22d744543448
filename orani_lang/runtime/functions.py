"""TABLO's functions on whole arrays. A value outside a function's domain gives NaN or infinity."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from orani_lang.runtime.program import Value


def _special(name: str, x: Value) -> Value:
    import scipy.special  # slow to import, and seldom needed

    return getattr(scipy.special, name)(x)


def _normal(x: Value) -> Value:
    return np.exp(-0.5 * np.square(x)) / math.sqrt(2 * math.pi)


def _of_log(function: Callable[[Value], Value], x: Value) -> Value:
    """A lognormal variable is never zero or negative."""
    return np.where(np.greater(x, 0), function(np.log(x)), 0.0)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "loge": np.log,
    "log10": np.log10,
    "id01": lambda x: np.where(x == 0, 1.0, x),
    "id0v": lambda x, instead: np.where(x == 0, instead, x),
    "max": lambda *values: reduce(np.maximum, values),
    "min": lambda *values: reduce(np.minimum, values),
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "trunc0": np.trunc,
    "truncb": np.floor,
    "normal": _normal,
    "cumnormal": lambda x: _special("ndtr", x),
    "lognormal": lambda x: _of_log(lambda log: _normal(log) / x, x),
    "cumlognormal": lambda x: _of_log(lambda log: _special("ndtr", log), x),
    "gperf": lambda x: _special("erf", x),
    "gperfc": lambda x: _special("erfc", x),
}

# Each reduction's operation, and its value over an empty set.
REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "prod": (np.multiply, 1.0),
    "maxs": (np.maximum, -1e38),
    "mins": (np.minimum, 1e38),
}
