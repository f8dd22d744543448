"""Infer each variable's degree of homogeneity, even when some equations are wrong.

In a homogeneous model, a 1 per cent rise in the numeraire moves each percentage change by a whole
number, its degree: 1 if it is nominal and 0 if it is real. One wrong equation spoils the whole
solution, but not the other equations. So the degrees are those that the most equations agree with.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from orani_lang.runtime.program import Floats, Integers, Mask, Variable

_LARGEST_DEGREE = 2
_SLACK = 1e-4  # of a row's terms; a smaller miss cannot tell one degree from another
_SECONDS = 20
_MOST_RIVALS = 3
# Against a cost of 1 for a broken equation.
_ODD_DEGREE, _NOMINAL_EXOGENOUS, _NEARLY_AS_GOOD = 0.3, 0.45, 0.3
_AGAINST_LABEL, _AGAINST_RESULT, _NOTHING_NOMINAL = 0.1, 0.02, 3.0
_NOMINAL = re.compile(
    r"price|nominal|\bvalue\b(?!.added)|wage|rental|deflator|revenue", re.IGNORECASE
)
_REAL = re.compile(
    r"\breal\b|ratio|relative|foreign|terms of trade|utility|slack|quantit|volume|weights"
    r"|power|tax rate|rate of|tech|taste",
    re.IGNORECASE,
)


def labelled_degree(variable: Variable) -> float:
    """1 if its label reads as nominal, 0 if as real, and a half if it does not say."""
    if _REAL.search(variable.label):
        return 0.0
    return 1.0 if _NOMINAL.search(variable.label) and "shift" not in variable.label.lower() else 0.5


class Unknowns(NamedTuple):
    """For each degree that is sought."""

    shocked: Mask
    exogenous: Mask
    labelled: Floats
    moves: Floats  # the average result, spoilt as it is


class Evidence(NamedTuple):
    """Sampled rows of the equations, with each variable's coefficients added up."""

    rows: Floats  # each over the size of its terms
    equations: Integers  # the one that each row belongs to
    weights: Floats  # of each equation: 1, unless it shares its test with others


def likely_degrees(evidence: Evidence, unknowns: Unknowns) -> Iterator[Floats]:
    """The best degrees, then rivals that explain as much by blaming other equations.

    An exogenous variable is real, unless being nominal would account for a broken equation.
    Labels and results only settle what the equations leave open.
    """
    shocked, exogenous, labelled, moves = unknowns
    count, width = evidence.rows.shape
    rows, sizes = csr_array(evidence.rows), np.bincount(evidence.equations)
    leaning = _AGAINST_LABEL * (1 - 2 * labelled) + _AGAINST_RESULT * (1 - 2 * moves.clip(0, 1))
    # We seek the degrees, and whether each is odd, each row is broken, and next to nothing is
    # nominal. That last story is too easy: it blames the few equations that have the numeraire.
    costs = np.r_[
        np.where(exogenous, _NOMINAL_EXOGENOUS * (3 - 2 * labelled), leaning),
        np.full(width, _ODD_DEGREE),
        evidence.weights[evidence.equations] / sizes[evidence.equations],
        _NOTHING_NOMINAL,
    ]
    is_given = shocked | exogenous
    # A degree other than 0 or 1 is considered only where the results come close to it.
    nearest = np.round(moves).clip(-_LARGEST_DEGREE, _LARGEST_DEGREE)
    nearest[np.abs(moves - nearest) > 0.25] = 0
    lowest = np.where(is_given, shocked, np.minimum(nearest, 0))
    highest = np.where(is_given, 1, np.maximum(nearest, 1))
    bounds = Bounds(
        np.r_[lowest, np.zeros(width + count + 1)], np.r_[highest, np.ones(width + count + 1)]
    )
    ends = np.stack([evidence.rows * lowest, evidence.rows * highest])
    reach = {sign: diags_array((sign * ends).max(axis=0).sum(axis=1).clip(0)) for sign in (1, -1)}
    each, gap, no_rows = eye_array(width), csr_array((count, width)), csr_array((width, count + 1))
    limits = vstack(
        [hstack([sign * rows, gap, -reach[sign], gap[:, :1]]) for sign in (1, -1)]
        + [hstack([sign * each, -_LARGEST_DEGREE * each, no_rows]) for sign in (1, -1)]
    )
    most = np.r_[np.full(2 * count, _SLACK), np.ones(width), np.zeros(width)]
    enough = np.ceil(0.2 * np.count_nonzero(~is_given))
    constraints = [
        LinearConstraint(limits, -np.inf, most),
        LinearConstraint(np.r_[~is_given, np.zeros(width + count), width], enough, np.inf),
    ]
    for rival in range(1 + _MOST_RIVALS):
        found = milp(
            costs,
            integrality=np.ones(len(costs), int),
            bounds=bounds,
            constraints=constraints,
            options={"time_limit": _SECONDS},
        )
        if found.x is None:
            return
        yield np.round(found.x[:width]) + 0.0
        is_broken = found.x[2 * width : -1] > 0.5
        if not is_broken.any():
            if rival or not (exogenous & (found.x[:width] > 0.5)).any():
                return
            # The rival is what would be wrong if the exogenous variables were real after all.
            constraints.append(
                LinearConstraint(np.r_[exogenous, np.zeros(width + count + 1)], 0, 0)
            )
            constraints.append(LinearConstraint(costs, -np.inf, found.fun + 1))
            continue
        # A rival must clear one of the equations that were blamed.
        shares = is_broken / np.bincount(evidence.equations, is_broken).clip(1)[evidence.equations]
        blamed = np.r_[np.zeros(2 * width), shares, 0]
        constraints.append(LinearConstraint(blamed, -np.inf, shares.sum() - 0.99))
        if not rival:
            constraints.append(LinearConstraint(costs, -np.inf, found.fun + _NEARLY_AS_GOOD))
