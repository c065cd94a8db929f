"""Solving the hull at a node: scale it, run a solver, and recompute what the solver has shown."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.solvers.conic.backends import ATTEMPTS, require_cones, require_solver, run
from edgeplace.solvers.conic.duality import node_bound, proves_infeasible
from edgeplace.solvers.conic.feasibility import phase_one
from edgeplace.solvers.conic.scaling import ScaledProgram, Scaling, estimated_sizes
from edgeplace.solvers.modes.assembly import Relaxation
from edgeplace.solvers.modes.hull import Hull

# With thousands of exponential cones, Clarabel stalls if it scales the program again, steps near
# a cone's edge, or falls back on dual scaling. Its first run is quick, and the later ones careful.
_STEADY = {"equilibrate_enable": False, "min_switch_step_length": 1e-3, "max_iter": 120}
# At a low SNR a cone is so flat that the usual regularisation hides it.
_FINE = {
    "static_regularization_constant": 1e-13,
    "iterative_refinement_max_iter": 30,
    "iterative_refinement_stop_ratio": 1.5,
}
_CLARABEL: list[dict[str, float]] = [
    _STEADY | {"max_step_fraction": 0.9, "iterative_refinement_enable": False},
    _FINE | _STEADY | {"max_step_fraction": 0.8},
    _FINE | {"max_step_fraction": 0.9},
    _FINE | _STEADY | {"max_step_fraction": 0.7},
    _FINE | {"max_step_fraction": 0.8},
    {"max_step_fraction": 0.9},
]


class Solution(NamedTuple):
    """The outcome of one run. Only the bound and the reduced costs are proved."""

    bound: float
    x: Floats | None = None  # in the hull's columns
    cost: float = np.inf  # of x
    y: Floats | None = None  # the multipliers of the cone form's rows
    reduced_cost: Floats | float = 0.0  # K x M: by how much z = 1 raises the bound
    runaway: int | None = None  # a column that grew without end, while the cost kept falling


class Solver:
    """Keeps a size for each of the hull's columns at z = 1, and learns it from the solutions."""

    def __init__(self, hull: Hull, whole: Relaxation, name: str, accuracy: float) -> None:
        require_solver(name)
        require_cones(name, whole.program)
        self.hull, self.name, self.runs = hull, name, 0
        self._settings = ATTEMPTS[name]
        if name == "clarabel":
            self._settings = [ATTEMPTS[name][0] | settings for settings in _CLARABEL]
            self._settings[0] |= dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        self._is_z = np.isin(np.arange(hull.one + 1), [*hull.z.flat, hull.one])
        self.sizes = np.ones(hull.one + 1)
        if len(whole.columns):
            is_z = self._is_z[whole.columns]
            self.sizes[whole.columns] = estimated_sizes(whole.program, np.flatnonzero(is_z))
            self._derive_sizes(whole, is_z | (hull.names[whole.columns] != ""), np.inf)
        terms = (abs(hull.c) * self.sizes)[hull.c != 0]
        self.least_term = float(terms.min()) if len(terms) else 1.0
        self._user_cost = float(np.median(terms)) if len(terms) else 1.0  # a typical one

    def attempts(self, relaxation: Relaxation) -> Iterator[Solution]:
        """One run after another, each scaled at the last one's point, while the caller asks."""
        self.runs += 1
        if relaxation.program.tightening.infeasible:
            yield Solution(np.inf)
            return
        if not len(relaxation.columns):
            cost, cones = relaxation.offset, relaxation.program.cones
            met = (cones.excess(relaxation.program.b) <= 0).all()
            y = np.zeros(len(relaxation.row_of))
            yield Solution(cost, relaxation.fixed, cost, y) if met else Solution(np.inf)
            return
        before, bounded = (self.sizes.copy(), self._user_cost), False
        for attempt, settings in enumerate(self._settings):
            scaled = self._scaled(relaxation)
            ended = run(self.name, scaled._replace(c=scaled.c / self._user_cost), settings)
            has_point = np.isfinite(ended.x).all() and np.isfinite(ended.y).all()
            if has_point:
                found = self._solution(relaxation, scaled, ended.x, ended.y * self._user_cost)
                bounded |= found.bound > -np.inf
                excess = scaled.cones.excess(scaled.b - scaled.a @ ended.x)
                if feasible := bool((excess < 1e-6).all()):
                    known = self._measure(relaxation, scaled, ended.x, ended.y)
                yield found
                if feasible:
                    self._derive_sizes(relaxation, known, self._user_cost)
                if feasible or not attempt:  # a first run that stalled says nothing of the sizes
                    continue

            # There is no feasible point. Phase one either proves that, or finds one.
            loosened = ended
            if not proves_infeasible(scaled, ended.y):
                loosened = phase_one(self.name, scaled, settings)
            if proves_infeasible(scaled, loosened.y):
                yield Solution(np.inf)
                return
            if np.isfinite(loosened.x).all():
                yield Solution(-np.inf, relaxation.expanded(scaled.unit * loosened.x))
            if ended.ray is not None:
                self._follow(relaxation, scaled, ended.ray)
            elif np.isfinite((last := ended if has_point else loosened).x).all():
                known = self._measure(relaxation, scaled, last.x, last.y)
                self._derive_sizes(relaxation, known, self._user_cost if has_point else np.inf)

        growth = np.where(self.hull.names != "", self.sizes / before[0], 0)
        self.sizes, self._user_cost = before  # the attempts have failed, and taught nothing
        if not bounded and growth.max() > 1e10:
            yield Solution(-np.inf, runaway=int(growth.argmax()))

    def _within_limits(self, relaxation: Relaxation) -> Floats:
        """The sizes of the program's columns, as far as their limits allow them."""
        self.sizes[self.hull.t] = self.sizes[self.hull.shared, None, None]
        low, high = relaxation.program.limits
        least, most = np.maximum(low, -high), np.maximum(high, -low)
        sizes = self.sizes[relaxation.columns]
        usable = (most > 1e-12 * sizes) & ~self._is_z[relaxation.columns]
        return np.where(usable, np.clip(sizes, least, most), sizes)

    def _scaled(self, relaxation: Relaxation) -> ScaledProgram:
        sizes = self._within_limits(relaxation)
        return Scaling(relaxation.program, np.arange(len(sizes)), sizes, solved=False).scaled()

    def _solution(
        self, relaxation: Relaxation, scaled: ScaledProgram, x: Floats, y: Floats
    ) -> Solution:
        point, multipliers = scaled.original(x, y)
        point = relaxation.expanded(point)
        cost = float(self.hull.c @ point)
        bound, proving = node_bound(scaled, x, y, max(abs(cost), self._user_cost))
        # The row -1 is one that the node does not have.
        reduced_cost = np.append(scaled.rows.T @ proving, 0)[relaxation.floor_of[self.hull.z]]
        by_row = np.append(multipliers, 0)[relaxation.row_of]
        return Solution(relaxation.offset + bound, point, cost, by_row, reduced_cost)

    def _measure(
        self, relaxation: Relaxation, scaled: ScaledProgram, x: Floats, y: Floats
    ) -> Bools:
        """Take the sizes that a solution shows, and return the columns that have one.

        A value may be a solver's rounding of 0, or lie anywhere in a slack constraint. In both
        cases its terms in the Lagrangian are as small as the complementarity products.
        """
        columns, hull = relaxation.columns, self.hull
        point = relaxation.expanded(scaled.unit * x)
        z = point[hull.switch[columns]]
        noise = abs((scaled.b - scaled.a @ x) @ y) / len(y)
        terms = abs(x) * (abs(scaled.a).T @ abs(y))
        shown = (terms > 100 * noise + 1e-9) & (z > 1e-3) & ~self._is_z[columns]
        self.sizes[columns[shown]] = abs(point[columns[shown]]) / z[shown]

        costs = abs(hull.c * point)
        total = max(costs[~self._is_z].sum(), 1e-4 * costs.sum(), 1e-3 * self.least_term)
        self._user_cost = float(total) / len(hull.z)
        unseen = (z <= 1e-3) & (hull.names[columns] != "")
        known: Bools = shown | unseen | self._is_z[columns]
        return known

    def _follow(self, relaxation: Relaxation, scaled: ScaledProgram, ray: Floats) -> None:
        """Look much farther along a ray, where a limit may yet come into sight."""
        step = 1e4 * ray / abs(ray).max()
        self.sizes[relaxation.columns] *= np.maximum(abs(step), 1)
        self._user_cost = max(self._user_cost, abs(scaled.c @ step) / len(self.hull.z))
        self.sizes[self._is_z] = 1

    def _derive_sizes(self, relaxation: Relaxation, known: Bools, user_cost: float) -> None:
        """Size the other columns by the rows that they share with the known ones."""
        program, sizes = relaxation.program, self._within_limits(relaxation)
        most = user_cost * len(self.hull.z) / abs(program.c)
        scaling = Scaling(program, np.flatnonzero(known), sizes * known, False, most, sizes)
        self.sizes[relaxation.columns] = scaling.unit
