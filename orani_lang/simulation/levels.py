"""The residuals of levels equations, and the Newton corrections that remove them."""

import numpy as np

from orani_lang.diagnostics import warn
from orani_lang.linalg.accuracy import magnitudes
from orani_lang.runtime.program import Equation, Floats
from orani_lang.simulation.error import ErrorMeasure
from orani_lang.simulation.path import Path, located

_MOST_CORRECTIONS = 6
_WORTH_A_WARNING = 1e-5  # of an equation's terms; single-precision data miss by less


def residual_of(equation: Equation, path: Path) -> Floats:
    """In the units of the linearised equation, with the coefficients as they stand."""
    assert equation.levels
    workspace = path.workspace
    frame = workspace.root.over_all(equation.over)
    if not frame.size:
        return np.zeros(0)
    with workspace.phase(formulas=False):
        workspace.span = equation.span
        left, right = equation.levels.left(frame), equation.levels.right(frame)
        residual = left - right
        if equation.levels.in_percent:
            # Percentage changes in a zero flow still follow the equation, but have no residual.
            residual = np.where(left * right > 0, 100 * np.log(np.divide(left, right)), 0.0)
        frame.require_finite(residual, f"{equation.name} has no finite value")
    return np.broadcast_to(residual, frame.shape).flatten()


class LevelsEquations:
    """An equation that the initial data miss keeps its gap, as it does in GEMPACK.

    Closing the gap would give results that no shock caused. A complementarity's is closed.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows = path.experiment.setup.equations
        self._equations = [e for e in path.workspace.program.equations if e.levels]
        self._gaps = np.zeros(self._rows.size if self._equations else 0)
        for equation in self._equations:
            if equation.levels and not equation.levels.switch:
                self._gaps[self._rows[equation.name].where] = residual_of(equation, path)
        if self._gaps.any():
            self._warn_of_gaps()

    def __bool__(self) -> bool:
        return bool(self._equations)

    def _warn_of_gaps(self) -> None:
        shares = self._as_shares(self._gaps)
        for equation in self._equations:
            block = self._rows[equation.name]
            if shares[block.where].max(initial=0) > _WORTH_A_WARNING:
                row = block.start + int(np.argmax(shares[block.where]))
                unit = " per cent" if equation.levels and equation.levels.in_percent else ""
                warn(
                    f"the initial data miss {self._rows.component_name(row)} by "
                    f"{self._gaps[row]:.6g}{unit}, and the solution keeps that gap",
                    equation.span,
                )

    def _as_shares(self, residuals: Floats) -> Floats:
        """Of the levels in each equation, which are 100 times a percentage change's coefficient."""
        matrix = self._path.system().endogenous
        sizes = np.where(self._path.is_percent[: matrix.shape[1]], 100.0, 1.0)
        terms: Floats = magnitudes(matrix) @ sizes
        return np.abs(residuals) / np.maximum(terms, 1e-300)

    def residuals(self) -> Floats:
        residuals = -self._gaps
        for equation in self._equations:
            residuals[self._rows[equation.name].where] += residual_of(equation, self._path)
        return residuals

    def worst_residual(self, state: Floats) -> float:
        with located(1.0):
            self._path.move_to(state)
            return float(self._as_shares(self.residuals()).max(initial=0))

    def corrected(self, state: Floats) -> Floats:
        path, measure = self._path, ErrorMeasure(self._path)
        for _ in range(_MOST_CORRECTIONS):
            with located(1.0):
                path.move_to(state)
                correction = path.step(state, 0.0, -self.residuals())
                if not path.workspace.program.updates_are_linear:
                    correction[path.data] -= path.data_change(np.zeros(len(path.moving)))
            state = state + correction
            # Convergence is quadratic, so what is left after this is rounding.
            if measure(correction, state).size < 1e-6:
                break
        return state
