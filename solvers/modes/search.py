"""The method `exact` for a `ModeModel`: branch and bound on the convex hull.

No solver's verdict is taken on trust. A node is closed only by a bound that is recomputed from the
multipliers, and an answer is kept only if the model's own expressions confirm it.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.errors import InputError
from edgeplace.models.modes.evaluation import TOLERANCE, Evaluation, evaluate
from edgeplace.models.modes.model import GAP, TIME_LIMIT, Decision, ModeModel
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.conic.backends import LOCK
from edgeplace.solvers.modes.branching import Branching, rounded
from edgeplace.solvers.modes.cone_form import ConeForm
from edgeplace.solvers.modes.hull import Hull, Node, Relaxation
from edgeplace.solvers.modes.relaxations import Solution, Solver
from edgeplace.solvers.stopping import Stop
from edgeplace.solvers.tree import Tree


def solve(
    model: ModeModel,
    *,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    solver: str = "clarabel",
    progress: Progress = silent,
) -> Answer:
    """The global optimum, within the relative `gap`."""
    return Search(model, gap, solver).run(time_limit, progress)


class Candidate(NamedTuple):
    """An answer that meets every constraint."""

    decision: Decision
    evaluation: Evaluation
    y: Floats | None


class Search(Tree[Node]):
    """The search over the modes that are `allowed`; by default, those that the model allows."""

    bound_error = TOLERANCE  # an answer may be that far outside its constraints
    rounding_interval = 8  # a node that is far from a solution is rounded only once in so many

    @np.errstate(all="ignore")
    def __init__(
        self, model: ModeModel, gap: float, solver: str = "clarabel", allowed: Bools | None = None
    ) -> None:
        super().__init__(gap)
        self.model, self.best = model, None
        model.check_data()
        with LOCK:
            self.hull = Hull(ConeForm(model))
        self.branching = Branching(self.hull)
        self._root = self.hull.root(model.allowed if allowed is None else allowed & model.allowed)
        accuracy = min(max(gap / 1000, 1e-12), 1e-9)
        self._whole = self.hull.at(self._root)
        self.solver = Solver(self.hull, self._whole, solver, accuracy)
        self._settled: dict[bytes, tuple[float, bool]] = {}
        self._since_rounding, self._stop = math.inf, Stop(math.inf)
        self._cause = "no choice of modes meets the constraints"

    best: Candidate | None

    def root(self) -> Node:
        return self._root

    @property
    def scale(self) -> float:
        return self._scale_of(self.best.evaluation) if self.best else math.inf

    def _scale_of(self, found: Evaluation) -> float:
        """What a gap is relative to. That is the cost, unless it is 0 or its parts cancel."""
        if abs(found.cost) <= 1e-9 * self.solver.least_term:
            return max(self.solver.least_term, 1e-3 * abs(found.user_cost).sum())
        return max(abs(found.cost), 1e-3 * abs(found.user_cost).sum())

    def rank(self, node: Node) -> float:
        """Depth first until there is an answer, and then best first."""
        return node.bound if self.best else -1e200 * node.depth

    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        self._stop = stop
        children = self.children(node) if node.bound < self.cutoff else self.close(node)
        self.relaxations = self.solver.runs
        self.memory += (len(children) - 1) * (node.allowed.size + 16 * len(node.low) + 500)
        if self.best or children:
            least = min([others, self.cost, *(child.bound for child in children)])
            progress(self.state(least) if least > -1e199 else f"{self.relaxations} cone programs")
        return [child._replace(depth=node.depth + 1) for child in children]

    def close(self, node: Node, bound: float = -math.inf) -> list[Node]:
        """Leave a node with its bound. Only the least of those bounds is needed."""
        closed = node._replace(bound=max(node.bound, bound))
        self.leaves = [min([closed, *self.leaves], key=lambda leaf: leaf.bound)]
        return []

    def children(self, node: Node) -> list[Node]:
        """Bound a node, try its rounded solution, and close or split it."""
        whole, (node, relaxation) = node, self.branching.narrowed(node)
        if relaxation is None:
            if whole is self._root and len(stranded := np.flatnonzero(~whole.allowed.any(axis=1))):
                self._cause = f"user {stranded[0]} has no allowed mode"
            return self.close(node)
        integers = slice(len(self.hull.shared), None)
        if not node.undecided.any() and (node.low == node.high)[integers].all():
            return self.close(node, self.settle(node.allowed.argmax(axis=1), node.low[integers])[0])

        found = self._bounded(relaxation)
        node = node._replace(bound=max(node.bound, found.bound))
        if node.bound >= self.cutoff:
            return self.close(node)
        x = relaxation.fixed if found.x is None else found.x
        if node.undecided.any() and self.hull.tighten(self._whole, x, self.solver.sizes):
            return self.children(node)
        scale = self.scale if self.best else abs(found.cost)
        gaps = self.gap * scale, min(self.cutoff - node.bound, scale)
        early = self.branching.on_integer(node, x)
        early = early or self.branching.on_interval(node, found, *gaps)
        self._since_rounding += 1
        if not early or self._since_rounding > self.rounding_interval or found.runaway is not None:
            self._round(node, found, x)
        if node.bound >= self.cutoff:
            return self.close(node)

        # A mode whose reduced cost lifts the bound past the best cost is ruled out.
        bounds = np.full(node.allowed.shape, found.bound) + found.reduced_cost
        hopeless = node.allowed & (bounds >= self.cutoff)
        if hopeless.any():
            self.close(node, bounds[hopeless].min())
        if early:
            return [child._replace(allowed=child.allowed & ~hopeless) for child in early]
        if not node.undecided.any():
            return self.branching.on_integer(node, x, least=0)
        node = node._replace(allowed=node.allowed & ~hopeless)
        if not node.undecided.any():
            return [node]
        return self.branching.on_user(node, x, self.solver.sizes)

    def _bounded(self, relaxation: Relaxation) -> Solution:
        """The best of the solver's attempts. A node far below the cutoff needs little accuracy."""
        best = Solution(-math.inf)
        for found in self.solver.attempts(relaxation):
            if found.runaway is not None:
                return best._replace(runaway=found.runaway)
            if found.bound > best.bound or best.x is None:
                best = found
            scale = self.scale if self.best else max(abs(found.cost), self.solver.least_term)
            room = max(min(self.cutoff - found.cost, 1e-2 * scale), self.gap * scale)
            if (
                found.bound >= self.cutoff
                or abs(found.cost - found.bound) < room / 20
                or self._stop.limit
            ):
                break
        return best

    def _round(self, node: Node, found: Solution, x: Floats) -> None:
        self._since_rounding = 0
        integers = np.clip(np.rint(x[self.hull.branched]), node.low, node.high)
        mode = rounded(node, x[self.hull.z])
        _, feasible = self.settle(mode, integers[len(self.hull.shared) :])
        if feasible and found.runaway is not None and not node.undecided.any():
            raise self._unbounded(found.runaway)

    def try_modes(self, mode: Ints, stop: Stop) -> None:
        """Search the model's own integers for these modes, and keep the answer if it is better."""
        waiting = [self._root._replace(allowed=mode[:, None] == np.arange(len(self.model.modes)))]
        while waiting and not (self.best and stop.limit):
            if (node := waiting.pop()).bound < self.cutoff:
                waiting += reversed(self.children(node))

    def settle(self, mode: Ints, integers: Floats) -> tuple[float, bool]:
        """Solve for given modes and integers. Returns a bound, and whether an answer was seen."""
        key = mode.astype(np.int8).tobytes() + (integers + 0.0).tobytes()
        if key not in self._settled:
            self._settled[key] = self._settle(mode, self.hull.at(self.hull.leaf(mode, integers)))
            self.memory += len(key) + 200
        return self._settled[key]

    def _settle(self, mode: Ints, relaxation: Relaxation) -> tuple[float, bool]:
        bound, least = -math.inf, None
        for found in self.solver.attempts(relaxation):
            if least and found.runaway is not None:
                raise self._unbounded(found.runaway)
            bound = max(bound, found.bound)
            if bound < self.cutoff and (new := self._candidate(mode, relaxation, found)):
                least = min(new, least or new, key=lambda each: each.evaluation.cost)
            if least:
                gap = (least.evaluation.cost - bound) / self._scale_of(least.evaluation)
                if gap < -self.bound_error:  # an answer that costs less refutes the bound
                    bound = -math.inf
                elif gap <= min(self.gap, GAP) / 4:
                    break
            if bound >= self.cutoff:
                break
        if least and least.evaluation.cost < self.cost:
            self.best, self.cost = least, least.evaluation.cost
        return bound, least is not None

    def _candidate(self, mode: Ints, relaxation: Relaxation, found: Solution) -> Candidate | None:
        """A solver's point, if it is feasible once its rounding errors around 0 are removed."""
        if found.x is None:
            return None
        x = np.clip(found.x, *map(relaxation.expanded, relaxation.program.limits))
        x = np.where(relaxation.position >= 0, np.clip(x, self.hull.low, self.hull.high), x)
        for noise in (1e-9, 0, 1e-6):
            is_noise = (abs(x) < noise * self.solver.sizes) & (relaxation.position >= 0)
            decision = self.hull.decision(mode, np.where(is_noise, 0, x))
            evaluation = evaluate(self.model, decision)
            if evaluation.cost < math.inf and evaluation.excess <= TOLERANCE / 2:
                return Candidate(decision, evaluation, found.y)
        return None

    def _unbounded(self, column: int) -> InputError:
        block, name = self.hull.block[column], self.hull.names[column]
        user, mode = divmod(block, len(self.model.modes))
        where = (
            f"of user {user} in mode {self.model.mode_names[mode]!r}"
            if block >= 0
            else "of the model"
        )
        return InputError(
            f"the cost is unbounded: it keeps falling as {name} {where} moves without limit; "
            "give that variable bounds, or a budget"
        )

    @np.errstate(all="ignore")  # a solver in trouble returns anything, and is judged by the gap
    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search, and leave the answer in the model's variables and constraints."""
        verdict = self.search(time_limit, progress)
        bound = verdict.lower_bound if verdict.lower_bound != -math.inf else None
        answer = self.answer()._replace(lower_bound=bound, note=verdict.note, limit=verdict.limit)
        if verdict.status == "infeasible":
            return Answer.proved_infeasible(self._cause, self.solver.runs)
        return answer._replace(status=verdict.status) if self.best else answer

    def answer(self) -> Answer:
        """The best answer so far, of which nothing is claimed but that it is feasible."""
        best = self.best
        with LOCK:
            self.hull.form.assign_duals(best.y if best else None)
            self.model.assign(best.decision if best else None)
        if best is None:
            return Answer("failed", None, self.solver.runs, note="no feasible answer was found")
        return Answer("feasible", best.decision, self.solver.runs, evaluation=self.scale)
