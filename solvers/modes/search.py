"""The method `exact` for a `ModeModel`: branch and bound on the convex hull.

No solver's verdict is taken on trust. A node is closed only by a bound that is recomputed from the
multipliers, and an answer is kept only if the model's own expressions confirm it.
"""

import math

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.modes.evaluation import TOLERANCE
from edgeplace.models.modes.model import GAP, TIME_LIMIT, ModeModel
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.conic.backends import LOCK
from edgeplace.solvers.modes.assembly import Relaxation
from edgeplace.solvers.modes.branching import Branching, rounded
from edgeplace.solvers.modes.candidates import Candidate, solve_leaf, unbounded
from edgeplace.solvers.modes.cone_form import ConeForm
from edgeplace.solvers.modes.hull import Hull, Node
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


class Search(Tree[Node]):
    """The search over the modes that are `allowed`; by default, those that the model allows."""

    bound_error = TOLERANCE  # an answer may be that far outside its constraints
    rounding_interval = 8  # a node that is far from a solution is rounded only once in so many

    @np.errstate(all="ignore")
    def __init__(
        self, model: ModeModel, gap: float, solver: str = "clarabel", allowed: Bools | None = None
    ) -> None:
        super().__init__(gap)
        self.model = model
        self.best: Candidate | None = None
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

    def root(self) -> Node:
        return self._root

    @property
    def scale(self) -> float:
        return self.best.scale if self.best else math.inf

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
        node, relaxation = self.branching.narrowed(node)
        if relaxation is None:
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
        # Integers and intervals are split before any user. Until then a rounding is seldom good.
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
        if not node.undecided.any():  # only integers are left, and they merely look whole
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
            accurate = abs(found.cost - found.bound) < room / 20
            if accurate or found.bound >= self.cutoff or self._stop.limit:
                break
        return best

    def _round(self, node: Node, found: Solution, x: Floats) -> None:
        """Try the nearest modes and integers. If the relaxation ran away, see whether they do."""
        self._since_rounding = 0
        integers = np.clip(np.rint(x[self.hull.branched]), node.low, node.high)
        mode = rounded(node, x[self.hull.z])
        if found.runaway is not None and self.hull.block[found.runaway] >= 0:
            user, its_mode = divmod(self.hull.block[found.runaway], len(self.model.modes))
            mode[user] = its_mode
        _, feasible = self.settle(mode, integers[len(self.hull.shared) :])
        if feasible and found.runaway is not None and not node.undecided.any():
            raise unbounded(self.hull, found.runaway)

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
            bound, found = solve_leaf(self.solver, mode, integers, self.gap, self.cutoff)
            if found and found.cost < self.cost:
                self.best, self.cost = found, found.cost
            self._settled[key] = bound, found is not None
            self.memory += len(key) + 200
        return self._settled[key]

    @np.errstate(all="ignore")  # a solver in trouble returns anything, and is checked by the gap
    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search, and leave the answer in the model's variables and constraints."""
        verdict = self.search(time_limit, progress)
        bound = verdict.lower_bound if verdict.lower_bound != -math.inf else None
        answer = self.answer()._replace(lower_bound=bound, note=verdict.note, limit=verdict.limit)
        if verdict.status == "infeasible":
            cause, stranded = "no choice of modes meets the constraints", ~self.model.allowed.any(1)
            if stranded.any():
                cause = f"user {stranded.argmax()} has no allowed mode"
            return Answer.proved_infeasible(cause, self.solver.runs)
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
