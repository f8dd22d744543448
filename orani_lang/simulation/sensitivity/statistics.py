"""Means, deviations and intervals over the draws, with what failures leave of them."""

import math
from typing import NamedTuple

import numpy as np

from orani_lang.diagnostics import counted
from orani_lang.runtime.program import Floats, Mask
from orani_lang.simulation.sensitivity.designs import Design

COLUMNS = ("mean", "deviation", "low", "high", "least", "greatest")
EXTREMES = "least to greatest draw"  # all that a sample too small for its tails can give
_NUMBERS_AT_ONCE = 4_000_000


class Statistics(NamedTuple):
    figures: Floats  # a row for each component and a column for each of COLUMNS; NaN if unknown
    interval: str  # its kind, or nothing where there is none
    basis: str  # the draws that the figures rest on


def summarise(design: Design, results: Floats, solved: Mask, coverage: float) -> Statistics:
    """`results` has a row for each draw. `coverage` is the interval's, in per cent."""
    total, count = len(solved), int(solved.sum())
    # Part of a sample describes the cases that solve. Part of a quadrature describes nothing.
    has_moments = count == total or (design.is_sample and count > 1)
    tail = (1 - coverage / 100) / 2
    figures = np.full((results.shape[1], len(COLUMNS)), np.nan)
    step = max(1, _NUMBERS_AT_ONCE // total)
    for start in range(0, results.shape[1] if count else 0, step):
        block, into = results[solved, start : start + step], figures[start : start + step].T
        into[4], into[5] = block.min(axis=0), block.max(axis=0)
        if not has_moments:
            continue
        weights = (design.weights[solved] / design.weights[solved].sum())[:, None]
        # Measured from one draw, so that a result which never moves has no deviation at all.
        into[0] = block[0] + (weights * (block - block[0])).sum(axis=0)
        into[1] = np.sqrt((weights * (block - into[0]) ** 2).sum(axis=0))
        if design.is_sample:
            # Hazen's rule puts each draw at the middle of its stratum, as a Sobol sample does.
            into[2:4] = np.quantile(block, [tail, 1 - tail], axis=0, method="hazen")
        else:
            reach = into[1] / math.sqrt(2 * tail)
            into[2], into[3] = into[0] - reach, into[0] + reach
    kind = f"{coverage:g}% {'percentile' if design.is_sample else 'Chebyshev'}"
    if design.is_sample and count * tail <= 0.5:
        kind = EXTREMES
    if count == total:
        basis = f"all {counted(total, 'draw')}"
    else:
        basis = (
            f"{'BIASED' if has_moments else 'INVALID'}: {total - count:,} of {total:,} draws failed"
        )
    return Statistics(figures, kind if has_moments else "", basis)
