"""Complementarities, as GEMPACK solves them: find the final states, then solve accurately."""

import numpy as np

from orani_lang.diagnostics import CommandError, SimulationError, warn
from orani_lang.runtime.program import Equation, Floats
from orani_lang.simulation.levels import LevelsEquations, residual_of
from orani_lang.simulation.methods import Journey, follow
from orani_lang.simulation.path import Path, located

LOWER, BETWEEN, UPPER = 1.0, 2.0, 3.0
_APPROXIMATE_STEPS = 20
_MOST_RETRIES = 10


class _Pair:
    """One Complementarity statement."""

    def __init__(self, equation: Equation, path: Path) -> None:
        assert equation.levels
        assert equation.levels.switch
        self.equation, self._switch, self._path = equation, equation.levels.switch, path
        self.rows = path.experiment.setup.equations[equation.name].where
        self.states = path.workspace.arrays[self._switch.coefficient].ravel(order="F")

    def gaps(self) -> tuple[Floats, Floats, Floats]:
        """X minus its lower bound, the expression, and X minus its upper bound."""
        kept = self.states.copy()
        found = []
        for state in (LOWER, BETWEEN, UPPER):
            self.states[...] = state
            found.append(residual_of(self.equation, self._path))
        self.states[...] = kept
        lower, value, upper = found
        return (
            lower if self._switch.has_lower else lower + np.inf,
            value,
            upper if self._switch.has_upper else upper - np.inf,
        )

    def implied(self) -> tuple[Floats, Floats]:
        """The states that the values point to, and how far each is from holding."""
        lower, value, upper = self.gaps()
        states = np.where(value > lower, LOWER, np.where(value < upper, UPPER, BETWEEN))
        return states, np.clip(value, upper, lower)

    def scale(self) -> Floats:
        gaps = np.abs(np.nan_to_num(self.gaps(), posinf=0, neginf=0))
        scale: Floats = np.maximum(gaps.max(axis=0), 1e-3)
        return scale


def follow_with_states(path: Path, levels: LevelsEquations, pairs: list[Equation]) -> Journey:
    settings, rows = path.experiment.setup.settings, path.experiment.setup.equations
    every = [_Pair(equation, path) for equation in pairs]
    scales = [pair.scale() for pair in every]
    for pair, scale in zip(every, scales, strict=True):
        pair.states[...], misses = pair.implied()
        if (np.abs(misses) > 1e-5 * scale).any():
            name = rows.component_name(pair.rows.start + int(np.argmax(np.abs(misses) / scale)))
            warn(f"the initial data do not satisfy {name}; the solution will", pair.equation.span)
    _approximate_run(path, every, settings.approximate_steps or _APPROXIMATE_STEPS)
    for _ in range(_MOST_RETRIES):
        journey = _accurate_run(path, levels, every, scales)
        # A state is wrong only by more than the error of the run that tests it.
        slack = max(1e-6, 10 * journey.error.size) if journey.error else 1e-2
        wrong = []
        for pair, scale in zip(every, scales, strict=True):
            states, misses = pair.implied()
            own = np.abs(residual_of(pair.equation, path))
            changed = (states != pair.states) & (
                np.abs(misses) > np.maximum(slack * scale, 2 * own)
            )
            wrong += [(pair, pair.rows.start + row) for row in np.flatnonzero(changed)]
            pair.states[changed] = states[changed]
        if not wrong:
            return journey
    raise SimulationError(
        f"no state of {rows.component_name(wrong[0][1])} is consistent with the solution",
        wrong[0][0].equation.span,
        "More steps may find one: complementarity steps_approx_run = 100;",
    )


def _approximate_run(path: Path, pairs: list[_Pair], steps: int) -> None:
    """Euler steps, each of which also undoes the last one's overshoot of a bound."""
    state, drift = path.start, np.zeros(path.experiment.setup.equations.size)
    for step in range(steps + 1):
        with located(step / steps):
            path.move_to(state)
            for pair in pairs:
                pair.states[...], misses = pair.implied()
                drift[pair.rows] = -misses
            if step < steps:
                state = state + path.step(state, 1 / steps, drift)


def _accurate_run(
    path: Path, levels: LevelsEquations, pairs: list[_Pair], scales: list[Floats]
) -> Journey:
    """Each gap that must end at zero is closed evenly along the path."""
    path.move_to(path.start)
    path.drift = np.zeros(path.experiment.setup.equations.size)
    for pair, scale in zip(pairs, scales, strict=True):
        path.drift[pair.rows] = -residual_of(pair.equation, path)
        if path.experiment.groups and (np.abs(path.drift[pair.rows]) > 1e-6 * scale).any():
            raise CommandError(
                f"subtotals are not supported when {pair.equation.name} changes state",
                pair.equation.span,
            )
    journey = follow(path)
    if path.experiment.setup.settings.adaptive:
        journey = journey._replace(state=levels.corrected(journey.state))
    with located(1.0):
        path.move_to(journey.state)
    return journey
