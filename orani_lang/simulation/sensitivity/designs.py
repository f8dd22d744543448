"""Where to solve, and what each solution weighs. Every coordinate runs from -1 to 1."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orani_lang.diagnostics import CommandError, counted
from orani_lang.runtime.memory import check_memory
from orani_lang.runtime.program import Floats
from orani_lang.simulation.sensitivity.ranges import Distribution

MOST_DRAWS = 2**20


class Plan(NamedTuple):
    """A design as the user chose it."""

    name: str = "sobol"  # or stroud, or grid
    draws: int = 64  # of a Sobol sample
    seed: int = 0
    points: int = 3  # along each side of a grid

    def __str__(self) -> str:
        """Without a sample's size, since a longer one begins with the shorter."""
        return {
            "sobol": f"Sobol sample with seed {self.seed}",
            "stroud": "Stroud quadrature",
            "grid": f"Gaussian grid of {self.points} points a side",
        }[self.name]


class Design(NamedTuple):
    plan: Plan
    points: Floats  # a row for each draw, and a column for each dimension
    weights: Floats

    @property
    def is_sample(self) -> bool:
        """Draws of a sample are spread as the inputs are. Those of a quadrature are not."""
        return self.plan.name == "sobol"


def make_design(plan: Plan, distributions: Sequence[Distribution]) -> Design:
    size = len(distributions)
    count = {"sobol": plan.draws, "stroud": 2 * size, "grid": plan.points ** min(size, 64)}[
        plan.name
    ]
    if count > MOST_DRAWS:
        raise CommandError(
            f"with {counted(size, 'independent input')}, this design has over {MOST_DRAWS:,} draws",
            hint="Use --design sobol, or let elements vary together.",
        )
    check_memory(3 * 8 * count * size, "this design")
    if plan.name == "grid":
        return Design(plan, *_grid(distributions, plan.points))
    points = _sobol(distributions, plan) if plan.name == "sobol" else _stroud(distributions)
    return Design(plan, points, np.full(count, 1 / count))


def _sobol(distributions: Sequence[Distribution], plan: Plan) -> Floats:
    from scipy.stats import qmc

    if len(distributions) > (most := qmc.Sobol.MAXDIM):
        raise CommandError(f"a Sobol sample takes at most {most:,} independent inputs")
    shares = qmc.Sobol(len(distributions), seed=plan.seed).random(plan.draws)
    return np.column_stack([*map(_quantiles, distributions, shares.T)])


def _quantiles(distribution: Distribution, shares: Floats) -> Floats:
    if (peak := distribution.peak) is None:
        return 2 * shares - 1
    rising, falling = (
        np.sqrt(2 * shares * (1 + peak)) - 1,
        1 - np.sqrt(2 * (1 - shares) * (1 - peak)),
    )
    return np.where(2 * shares < 1 + peak, rising, falling)


def _stroud(distributions: Sequence[Distribution]) -> Floats:
    """Stroud's 2n points, which integrate every polynomial of degree three exactly."""
    if any(distribution.peak for distribution in distributions):
        raise CommandError(
            "Stroud quadrature needs symmetric ranges, and a peak here is off centre",
            hint="Use --design sobol or --design grid.",
        )
    size = len(distributions)
    draws = np.arange(1, 2 * size + 1)
    angles = np.outer(draws, np.arange(1, size, 2)) * (math.pi / size)
    points = np.empty((2 * size, size))
    paired = size - size % 2
    points[:, 0:paired:2] = math.sqrt(2) * np.cos(angles)
    points[:, 1:paired:2] = math.sqrt(2) * np.sin(angles)
    if size % 2:
        points[:, -1] = (-1.0) ** draws
    variances = [1 / 3 if distribution.peak is None else 1 / 6 for distribution in distributions]
    return points * np.sqrt(variances)


def _grid(distributions: Sequence[Distribution], count: int) -> tuple[Floats, Floats]:
    nodes, weights = zip(*(_gauss_rule(d, count) for d in distributions), strict=True)
    picks = np.indices((count,) * len(distributions)).reshape(len(distributions), -1)
    points = np.column_stack([side[pick] for side, pick in zip(nodes, picks, strict=True)])
    return points, np.prod([side[pick] for side, pick in zip(weights, picks, strict=True)], axis=0)


def _gauss_rule(distribution: Distribution, count: int) -> tuple[Floats, Floats]:
    """Points and weights that are exact to degree 2 * count - 1, by Golub and Welsch's method."""
    # Legendre's rule on each straight piece of the density has all the moments that are needed.
    x, mass = np.polynomial.legendre.leggauss(count + 1)
    if (peak := distribution.peak) is not None:
        share = (x + 1) / 2
        x = np.concatenate([share * (1 + peak) - 1, 1 - share * (1 - peak)])
        mass = np.concatenate([mass * share * (1 + peak), mass * share * (1 - peak)])
    # Orthonormal polynomials at those points. In their basis, x is the Jacobi matrix.
    powers = np.polynomial.legendre.legvander(x, count - 1)
    basis = np.linalg.qr(np.sqrt(mass / mass.sum())[:, None] * powers)[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (x[:, None] * basis))
    return nodes, vectors[0] ** 2
