"""The nodes of the search tree for deadlines and networks.

A node holds the choices that are still open, and limits on counts of them. It finds its best
prices, rounds the relaxed placement, rules out the choices that cost too much, and branches.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models import outcome
from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.instance import Floats, Ints
from edgeplace.models.network import LOCAL, Problem
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.infeasibility import why_no_placement
from edgeplace.solvers.derivation.newton import LEAST_PRICE
from edgeplace.solvers.derivation.options import options_of
from edgeplace.solvers.derivation.placements import Costs, choice_cost, sites_of
from edgeplace.solvers.derivation.route import allocate
from edgeplace.solvers.derivation.single_moves import descend
from edgeplace.solvers.exact.network import branching
from edgeplace.solvers.exact.network.bounds import Bound, Subproblem, bound_at
from edgeplace.solvers.exact.network.branching import Limit
from edgeplace.solvers.exact.network.leaves import stated
from edgeplace.solvers.exact.network.relaxation import Relaxed, cool
from edgeplace.solvers.exact.network.rounding import round_and_improve
from edgeplace.solvers.exact.network.start import first_prices
from edgeplace.solvers.exact.tree import PlacementTree
from edgeplace.solvers.stopping import Stop

HOT = 0.05  # the first temperature, relative to a user's cost
LEFT_OVER = 0.15  # the part of a node's gap that better prices need not close
SWEEPS = 20  # of a long annealing, for each access point
WIDE = 0.5  # a gap of this many users' costs is wide

_NOTHING = np.zeros(0, np.int64)


class Node(NamedTuple):
    bound: float
    prices: Floats  # that give the bound
    path: tuple[Limit, ...]
    choices: Ints = _NOTHING  # those that are open before the last limit
    heat: float = HOT


class NetworkSearch(PlacementTree[Node]):
    """A network, or one cell with deadlines."""

    format_version = 2

    def __init__(self, problem: Problem, gap: float) -> None:
        super().__init__(gap)
        self.problem, self.options = problem, options_of(problem)
        self.best: Ints | None = None  # each user's link
        self._choosers = branching.choosers_of(self.options)
        self._prices, self._unit, alone = first_prices(self.options)
        self.attend_to(alone)
        self._costed: set[int] = set()
        self._missed: Ints | None = None  # the latest rounding that missed a deadline
        self._attempts = 0
        self._long_search_at = 1  # the count of nodes

    def root(self) -> Node:
        return Node(0.0, self._prices, (), np.arange(len(self._choosers)))

    def rank(self, node: Node) -> float:
        # Until some placement is known to be feasible, go deep to find one.
        return node.bound if self.best is not None else -len(node.path)

    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        if node.bound >= self.cutoff:
            return self._close(node)
        options, path, choices = self.options, node.path, node.choices
        if path:
            choices = branching.narrowed(choices, path[-1], self._choosers)
        problem = branching.restrict(options, choices, [limit for limit in path if limit.priced])
        bound = bound_at(options, problem, node.prices)
        self.relaxations += 1
        if bound.value >= self.cutoff:
            return self._close(Node(bound.value, bound.prices, path))

        split = None
        for relaxed in cool(options, problem, bound, node.heat, self.cutoff, self._unit):
            if relaxed.bound.value > node.bound:
                node = node._replace(bound=relaxed.bound.value, prices=relaxed.bound.prices)
            if node.bound >= self.cutoff:
                return self._close(node)
            progress(self.state(min(others, node.bound)))
            if stop.limit:
                self._round(problem, choices, relaxed, 0)
                return [node]
            if not self._settled(relaxed, path):
                continue
            self._improve(problem, choices, relaxed, stop)
            if node.bound < self.cutoff and self._settled(relaxed, path):
                if split := branching.choose_split(options, problem, choices, relaxed, path):
                    break
                # The relaxed placement is whole. Its cost, or better prices, will close the node.
                self._round(problem, choices, relaxed, 0)
            if node.bound >= self.cutoff:
                return self._close(node)
        return self._branch(node, problem, choices, relaxed, split)

    def advice(self, limit: outcome.Limit) -> str:
        if self.best is None:
            cures = ["raise time_limit"] if limit is outcome.Limit.TIME else []
            if self.options.access_points > 1:
                cures.append("try the method home-only")
            return f"; {' or '.join(cures)}" if cures else ""
        if limit is outcome.Limit.TIME:
            return "; to go further, raise time_limit or ask for a wider gap"
        return "; ask for a wider gap" if limit is outcome.Limit.MEMORY else ""

    def _close(self, node: Node) -> list[Node]:
        self.leaves.append(Node(node.bound, node.prices, node.path))
        self.memory += 300 + node.prices.nbytes + 8 * len(node.path)
        return []

    def _settled(self, relaxed: Relaxed, path: tuple[Limit, ...]) -> bool:
        """Whether better prices could close only a small part of the node's gap."""
        value = relaxed.bound.value
        room = min(self.cutoff, value + abs(value) / 20) - value
        return relaxed.slack <= room * (LEFT_OVER if path else LEFT_OVER / 3) or room <= 0

    def _improve(self, problem: Subproblem, choices: Ints, relaxed: Relaxed, stop: Stop) -> None:
        """Look for a better placement: briefly at every node, and at length now and then."""
        self._round(problem, choices, relaxed, 3 if len(problem.links) < 3000 else 0)
        nodes, size = self.relaxations, self.options.access_points
        if nodes >= self._long_search_at and relaxed.bound.value < self.cutoff and not stop.limit:
            self._long_search_at = 8 * nodes
            sweeps = SWEEPS * size * nodes.bit_length() + 2 * nodes
            self._round(problem, choices, relaxed, sweeps)
            if self._missed is not None and size > 1 and relaxed.bound.value < 0.99 * self.cost:
                self._repair(self._missed, stop)

    def _repair(self, start: Ints, stop: Stop) -> None:
        """Among many access points, every rounding may overload some. Move users off those."""
        self._missed = None
        for choice in descend(Costs(self.problem), start):
            if choice is not None:
                start = choice
            if stop.limit:
                break
        self._offer(start)

    def _offer(self, choice: Ints) -> float:
        """Cost a placement exactly, and keep it if it is the best so far."""
        cost = choice_cost(self.options, choice, np.zeros(len(self._prices)))
        if cost < self.cost:
            self.best, self.cost = choice, cost
        elif cost == math.inf:
            self._missed = choice
        return cost

    def _round(self, problem: Subproblem, choices: Ints, relaxed: Relaxed, sweeps: int) -> None:
        """Round and anneal, and cost the outcome if it is promising."""
        options, soft, bound = self.options, relaxed.soft, relaxed.bound.value
        likeliest = soft.level_weights.argmax(axis=1)
        levels = relaxed.candidates[np.arange(len(likeliest)), likeliest]
        start = (options, problem, relaxed.prices, soft.weights, levels)
        # Tight deadlines make a load cost more than the annealing's model says. So try again.
        for caution in (0.0, 3.0, 30.0) if self.problem.has_deadlines else (0.0,):
            self._attempts += 1
            found, estimate = round_and_improve(*start, sweeps, caution, self._attempts)
            if not estimate < self.cost + 0.2 * (self.cost - bound):
                return
            choice = choices[found]
            if (key := hash(choice.tobytes())) not in self._costed:
                self._costed.add(key)
                if self._offer(choice) - estimate < estimate - bound:
                    return

    def _branch(
        self,
        node: Node,
        problem: Subproblem,
        choices: Ints,
        relaxed: Relaxed,
        split: tuple[Limit, Limit] | None,
    ) -> list[Node]:
        path, children = node.path, []
        if self.best is not None and (
            dear := self._dear_side(path, problem, choices, relaxed.bound)
        ):
            ruled_out = dear.path[-1].choices
            others = Limit(ruled_out, 0, more=False, priced=False)
            path, choices = (*path, others), branching.narrowed(choices, others, self._choosers)
            children = self._close(dear) if dear.bound >= self.cutoff else [dear]
            self.memory += ruled_out.nbytes
        split = split or branching.any_split(choices, self._choosers)
        if split is None:  # nothing is undecided, so this bound is all that can be had
            return children + self._close(node._replace(path=path))
        self.memory += choices.nbytes + split[0].choices.nbytes
        # A child goes on at its parent's temperature, unless that is far too cold for its gap.
        wide = (1 - node.bound / self.cutoff) * len(self.options.order) / len(node.prices)
        heat = min(max(relaxed.heat, wide / 8), HOT)
        prices = node.prices
        raised = np.append(prices, LEAST_PRICE)
        return children + [
            Node(node.bound, raised if side.priced else prices, (*path, side), choices, heat)
            for side in split
        ]

    def _dear_side(
        self, path: tuple[Limit, ...], problem: Subproblem, choices: Ints, bound: Bound
    ) -> Node | None:
        """The child in which some choice with a high reduced cost is made, if many have one.

        A price on the count of these choices raises its bound by as much, which closes it. But a
        wide gap rules out little. The root then sets aside the links that cost a third of it, and
        the search may never have to come back to them.
        """
        options, room = self.options, self.cutoff - bound.value
        in_part = not path and room > WIDE * self.cost / len(options.order)
        price = room / 3 if in_part else room
        dear = branching.too_dear(options, problem, bound, price)
        if in_part:
            dear[len(problem.links) :] = False  # an open node can count links, but not levels
        if dear.sum() <= len(choices) / 16:
            return None
        some = Limit(choices[dear], 0, more=True, priced=True)
        value = bound.value + price if in_part else self.cutoff
        return Node(value, np.append(bound.prices, price), (*path, some), choices)

    def best_answer(self) -> Answer:
        if self.best is None:
            return Answer("failed", None, note=why_no_placement(self.problem, self.options))
        sites = sites_of(self.options, self.best)
        return allocate(self.problem, sites == LOCAL, sites)

    def proof(self) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
        return stated(
            self.problem, self.options, [(leaf.path, leaf.prices) for leaf in self.leaves]
        )
