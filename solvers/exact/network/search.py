"""The nodes of the search tree for deadlines and networks.

A node holds the choices that are still open, and limits on counts of them. It finds its best
prices, rounds the relaxed placement, rules out the choices that cost too much, and branches.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models import outcome
from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress
from edgeplace.solvers.derivation.infeasibility import why_infeasible
from edgeplace.solvers.derivation.newton import LEAST_PRICE
from edgeplace.solvers.derivation.placements import sites_of
from edgeplace.solvers.derivation.route import allocate
from edgeplace.solvers.derivation.shortlist import Shortlist
from edgeplace.solvers.exact.network import branching
from edgeplace.solvers.exact.network.bounds import Bound, Subproblem, bound_at
from edgeplace.solvers.exact.network.branching import Limit
from edgeplace.solvers.exact.network.incumbent import REGIONAL, Incumbent
from edgeplace.solvers.exact.network.leaves import stated
from edgeplace.solvers.exact.network.relaxation import HOT, Relaxed, cool
from edgeplace.solvers.exact.network.start import first_prices
from edgeplace.solvers.exact.tree import PlacementTree
from edgeplace.solvers.stopping import Stop
from edgeplace.solvers.timing import Stopwatch
from edgeplace.solvers.tree import MAX_MEMORY, Verdict

LEFT_OVER = 0.15  # the part of a node's gap that better prices need not close
SWEEPS = 20  # of a long annealing, for each access point
LONGEST = 2000  # sweeps of one annealing
WIDE = 0.5  # a gap of this many users' costs is wide

_NOTHING = np.zeros(0, np.int64)


class Node(NamedTuple):
    bound: float
    prices: Floats  # that give the bound
    path: tuple[Limit, ...]
    choices: Ints = _NOTHING  # those that are open before the last limit
    heat: float = HOT


class NetworkSearch(PlacementTree[Node]):
    """A network, or one cell with deadlines.

    The tree holds the placements that keep to the shortlist of links. One more node holds all
    others. Should that ever have the lowest bound, the search starts again with a longer list.
    """

    format_version = 2

    def __init__(self, problem: Deployment, gap: float) -> None:
        super().__init__(gap)
        self._watch = Stopwatch()
        self.problem, self.shortlist = problem, Shortlist(problem)
        self.options = self.shortlist.options
        self.incumbent = Incumbent(problem, self.options)
        first_link = self.options.links["user"].searchsorted(np.arange(problem.users + 1))
        self._prices, self._unit, alone = first_prices(self.options, first_link)
        self._heat = HOT  # at the root
        self.attend_to(alone)
        self._long_search_at = 1  # the count of nodes

    def search(self, time_limit: float, progress: Progress) -> Verdict:
        return super().search(time_limit - self._watch.seconds, progress)

    def root(self) -> Node:
        self._choosers = branching.choosers_of(self.options)
        self._root_bound: Bound | None = None
        self._left_out: Node | None = None
        return Node(0.0, self._prices, (), np.arange(len(self._choosers)), self._heat)

    @property
    def started(self) -> bool:
        return self._root_bound is not None

    @property
    def _wide(self) -> float:
        """A gap that branching can hardly close."""
        return WIDE * self.cost / self.problem.users

    def rank(self, node: Node) -> float:
        # Until some placement is known to be feasible, go deep to find one.
        return node.bound if self.incumbent.choice is not None else -len(node.path)

    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        if node is self._left_out:
            if node.bound < self.cutoff:
                if self._start_again(4 * max(self.shortlist.margin, node.prices[-1])):
                    return [self.root()]
                self.memory += MAX_MEMORY
            self.leaves.append(node)
            return []
        if node.path and node.bound >= self.cutoff:
            return self._close(node)
        children = self._solve(node, others, stop, progress)
        if node.path or self._root_bound is None or self.shortlist.complete:
            return children

        # The other links should be ruled out, or cost more than branching is likely to gain.
        room, left_out = self.cutoff - self._root_bound.value, self._off_shortlist(self._root_bound)
        margin = room if room < 4 * self._wide else self._wide
        if left_out.prices[-1] < margin < math.inf and not stop.limit and self._start_again(margin):
            return [self.root()]
        if room > self._wide:
            self.finish()  # the search will be long, so there is time for it now
        self._left_out = left_out
        return [*children, left_out]

    def _solve(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        options, path, choices = self.options, node.path, node.choices
        if path:
            choices = branching.narrowed(choices, path[-1], self._choosers)
        problem = branching.restrict(options, choices, [limit for limit in path if limit.priced])
        bound = bound_at(options, problem, node.prices)
        self.relaxations += 1
        if not path:
            self._root_bound = bound
        if bound.value >= self.cutoff:
            return self._close(Node(bound.value, bound.prices, path))

        split = None
        for relaxed in cool(options, problem, bound, node.heat, self.cutoff, self._unit):
            if not path:
                self._root_bound, self._heat = relaxed.bound, relaxed.heat
            if relaxed.bound.value > node.bound:
                node = node._replace(bound=relaxed.bound.value, prices=relaxed.bound.prices)
            if node.bound >= self.cutoff:
                return self._close(node)
            progress(self.state(min(others, node.bound)))
            if stop.limit:
                self._round(problem, choices, relaxed, 0 if path else 3, stop)
                return [node]
            if not path and self._binds(relaxed) and self._start_again(self.shortlist.margin):
                return [self.root()]
            if not self._settled(relaxed, path):
                continue
            self._improve(problem, choices, relaxed, min(others, node.bound), stop)
            if stop.limit:
                return [node]
            if node.bound < self.cutoff and self._settled(relaxed, path):
                if split := branching.choose_split(options, problem, choices, relaxed, path):
                    break
                # The relaxed placement is whole. Its cost, or better prices, will close the node.
                self._round(problem, choices, relaxed, 0, stop)
            if node.bound >= self.cutoff:
                return self._close(node)
        return self._branch(node, problem, choices, relaxed, split)

    def finish(self) -> None:
        self.incumbent.match_home_only(NetworkSearch, self._prices, self._unit)
        self.cost = self.incumbent.cost

    def advice(self, limit: outcome.Limit) -> str:
        if self.incumbent.choice is None:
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

    def _offloading(self, bound: Bound) -> Floats:
        """What each user pays for its cheapest uplink, at the root."""
        links, paid = self.options.links, np.full(self.problem.users, math.inf)
        uplinks = links["access_point"] != LOCAL
        np.minimum.at(paid, links["user"][uplinks], bound.links[uplinks])
        return paid

    def _reduced_costs(self, bound: Bound) -> Floats:
        """The least by which a link off the shortlist costs more, for each user who has one."""
        some = self.shortlist.rest < math.inf
        return self.shortlist.rest[some] - self._offloading(bound)[some]

    def _binds(self, relaxed: Relaxed) -> bool:
        """Whether some user would rather leave the shortlist, at prices that have settled."""
        if self.shortlist.complete or relaxed.slack == math.inf:
            return False
        return bool(self._reduced_costs(relaxed.bound).min() < 0)

    def _off_shortlist(self, root: Bound) -> Node:
        """The placements that use some other link. The last price is that of a limit on them."""
        reduced = self._reduced_costs(root)
        if (price := float(reduced.min())) >= 0:
            return Node(root.value + price * (1 - 1e-9), np.append(root.prices, price), ())
        value = root.value + reduced[reduced < 0].sum() * (1 + 1e-9) if root.value < math.inf else 0
        return Node(max(value, 0.0), np.append(root.prices, 0.0), ())

    def _start_again(self, margin: float) -> bool:
        """List every link within a margin of the root's choices and clear the tree, if they fit."""
        root = self._root_bound
        if not (root and self.shortlist.widen(self._offloading(root) + 1.5 * margin)):
            return False
        if root.value < math.inf:
            self._prices = root.prices
        self.options, self.leaves, self.memory = self.shortlist.options, [], 0
        self.incumbent.renumber(self.options)
        self.queue.clear()
        return True

    def _improve(
        self, problem: Subproblem, choices: Ints, relaxed: Relaxed, lowest: float, stop: Stop
    ) -> None:
        """Look for a better placement: briefly at every node, and at length now and then.

        `lowest` is the bound of the whole tree. Where branching has hardly narrowed a wide gap,
        annealing gets most of the time.
        """
        self._round(problem, choices, relaxed, 3 if len(problem.links) < 3000 else 0, stop)
        nodes, size = self.relaxations, self.options.access_points
        if nodes < self._long_search_at:
            return
        at_root = self.cutoff - (self._root_bound or relaxed.bound).value
        stalled = self.cutoff - lowest > max(self._wide, 0.7 * at_root)
        self._long_search_at = nodes * (2 if stalled and nodes >= 64 else 8)
        sweeps = SWEEPS * size * nodes.bit_length() + nodes * (3 * size if stalled else 2)
        self._repair(relaxed, stop)
        while sweeps > 0 and relaxed.bound.value < self.cutoff and not stop.limit:
            self._round(problem, choices, relaxed, min(sweeps, LONGEST), stop)
            self._repair(relaxed, stop)
            sweeps -= LONGEST

    def _repair(self, relaxed: Relaxed, stop: Stop) -> None:
        if self.options.access_points > 1 and relaxed.bound.value < 0.99 * self.cost:
            self.incumbent.repair(stop)
            self.cost = self.incumbent.cost
            if self.cost == math.inf and self.options.access_points > REGIONAL:
                self.finish()

    def _round(
        self, problem: Subproblem, choices: Ints, relaxed: Relaxed, sweeps: int, stop: Stop
    ) -> None:
        self.incumbent.round(problem, choices, relaxed, sweeps, stop)
        self.cost = self.incumbent.cost

    def _branch(
        self,
        node: Node,
        problem: Subproblem,
        choices: Ints,
        relaxed: Relaxed,
        split: tuple[Limit, Limit] | None,
    ) -> list[Node]:
        path, children = node.path, []
        if self.incumbent.choice is not None and (
            costly := self._costly_side(path, problem, choices, relaxed.bound)
        ):
            ruled_out = costly.path[-1].choices
            others = Limit(ruled_out, 0, more=False, priced=False)
            path, choices = (*path, others), branching.narrowed(choices, others, self._choosers)
            children = self._close(costly) if costly.bound >= self.cutoff else [costly]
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

    def _costly_side(
        self, path: tuple[Limit, ...], problem: Subproblem, choices: Ints, bound: Bound
    ) -> Node | None:
        """The child in which some choice with a high reduced cost is made, if many have one.

        A price on the count of these choices raises its bound by as much, which closes it. But a
        wide gap rules out little. The root then sets aside the links that cost a third of it, and
        the search may never have to come back to them.
        """
        options, room = self.options, self.cutoff - bound.value
        in_part = not path and room > self._wide
        price = room / 3 if in_part else room
        costly = branching.too_costly(options, problem, bound, price)
        if in_part:
            costly[len(problem.links) :] = False  # an open node can count links, but not levels
        if costly.sum() <= len(choices) / 16:
            return None
        some = Limit(choices[costly], 0, more=True, priced=True)
        value = bound.value + price if in_part else self.cutoff
        return Node(value, np.append(bound.prices, price), (*path, some), choices)

    def best_answer(self) -> Answer:
        if self.incumbent.choice is None:
            return Answer.proved_infeasible(why_infeasible(self.problem, self.options))
        sites = sites_of(self.options, self.incumbent.choice)
        return allocate(self.problem, sites == LOCAL, sites)

    def proof(self) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
        leaves = [(leaf.path, leaf.prices) for leaf in self.leaves]
        if self._left_out:
            users = self.options.links["user"]
            listed = np.flatnonzero(self.shortlist.rest[users] < math.inf)
            count = len(np.unique(users[listed]))
            some_other, all_listed = branching.sides(listed, count - 1, count)
            leaves = [
                (
                    (some_other._replace(priced=True),)
                    if leaf is self._left_out
                    else (all_listed, *leaf.path),
                    leaf.prices,
                )
                for leaf in self.leaves
            ]
        return stated(self.problem, self.options, leaves)
