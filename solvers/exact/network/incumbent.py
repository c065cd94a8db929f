"""The best placement so far, and the ways in which the search finds better ones."""

import math
from itertools import islice

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.derivation.placements import (
    choice_of,
    part_costs,
    parts_of,
    recombined,
    sites_of,
)
from edgeplace.solvers.derivation.single_moves import Descent
from edgeplace.solvers.exact.network.bounds import Subproblem, bound_at
from edgeplace.solvers.exact.network.branching import restrict
from edgeplace.solvers.exact.network.homes import Search, best_at_home
from edgeplace.solvers.exact.network.relaxation import HOT, Relaxed, cool
from edgeplace.solvers.exact.network.rounding import round_and_improve
from edgeplace.solvers.stopping import Stop

REGIONAL = 8  # with more access points, a placement may be better than the best in some region


class Incumbent:
    """`choice` has each user's link. It is None until a feasible placement is found."""

    def __init__(self, problem: Deployment, options: Options) -> None:
        self.problem, self.options = problem, options
        self.choice: Ints | None = None
        self.cost, self._part_costs = math.inf, np.empty(0)
        self._costed: set[int] = set()
        self._missed: Ints | None = None  # the latest rounding that missed a deadline
        self._attempts = 0
        self._matches_home_only = options.access_points == 1  # then the search is home-only

    def renumber(self, options: Options) -> None:
        """Go on with options that have more links."""
        if self.choice is not None:
            self.choice = choice_of(options, sites_of(self.options, self.choice))
        self.options, self._missed, self._costed = options, None, set()

    def offer(self, choice: Ints) -> float:
        """Cost a placement exactly, and keep it, or those regions of it that are better."""
        regional = self.choice is not None and self.options.access_points > REGIONAL
        costs = part_costs(self.options, choice, regional)
        if not (cost := sum(costs.tolist())) < math.inf:
            self._missed = choice
        if regional and self.choice is not None:
            # Users in a part that misses its deadlines go back, until no such part is left.
            while not costs.sum() < math.inf:
                back = (choice != self.choice) & ~np.isfinite(costs[parts_of(self.options, choice)])
                if not back.any():
                    break
                choice = np.where(back, self.choice, choice)
                costs = part_costs(self.options, choice, True)
            savings = self._part_costs - np.fmin(costs, math.inf)
            choice = recombined(self.options, self.choice, choice, savings)
            costs = part_costs(self.options, choice, True)
        if (total := sum(costs.tolist())) < self.cost:
            self.choice, self.cost, self._part_costs = choice, total, costs
        return float(cost)

    def round(
        self, node: Subproblem, choices: Ints, relaxed: Relaxed, sweeps: int, stop: Stop
    ) -> None:
        """Round and anneal, and cost the outcome if it is promising."""
        soft, bound = relaxed.soft, relaxed.bound.value
        likeliest = soft.level_weights.argmax(axis=1)
        levels = relaxed.candidates[np.arange(len(likeliest)), likeliest]
        start = (self.options, node, relaxed.prices, soft.weights, levels)
        patience = 5 if self.options.access_points > REGIONAL and sweeps > 20 else 0.2
        # Tight deadlines make a load cost more than the annealing's model says. So try again.
        for caution in (0.0, 3.0, 30.0) if self.problem.has_deadlines else (0.0,):
            self._attempts += 1
            found, estimate = round_and_improve(*start, sweeps, caution, self._attempts, stop)
            if not estimate < self.cost + patience * (self.cost - bound):
                return
            choice = choices[found]
            if (key := hash(choice.tobytes())) not in self._costed:
                self._costed.add(key)
                if self.offer(choice) - estimate < estimate - bound:
                    return

    def repair(self, stop: Stop) -> None:
        """Among many access points, every rounding may overload some. Move users off those."""
        if self._missed is not None:
            descent, self._missed = Descent(self.options, self._missed), None
            for _ in descent.steps():
                if stop.limit:
                    break
            self.offer(descent.choice)

    def match_home_only(self, search: Search, prices: Floats, unit: float) -> None:
        """Become no worse than the method `home-only`. A bound on its cost usually shows that."""
        if self._matches_home_only:
            return
        self._matches_home_only, options, problem = True, self.options, self.problem
        sites, homes = options.links["access_point"], problem.home[options.order]
        at_home = (sites == LOCAL) | (sites == homes[options.links["user"]])
        choices = np.flatnonzero(np.append(at_home, np.ones(len(options.times), bool)))
        node = restrict(options, choices, [])
        if (bound := bound_at(options, node, prices)).value >= self.cost:
            return
        for relaxed in islice(cool(options, node, bound, HOT, self.cost, unit), 12):
            if relaxed.bound.value >= self.cost:
                return
        # The limit is for a home that is hard to prove. Others take a small part of it.
        seconds = 1 + 0.03 * options.access_points + 5e-5 * problem.users
        if (local := best_at_home(problem, search, 1e-9, seconds).allocation) is not None:
            choice = choice_of(options, np.where(local, LOCAL, problem.home))
            if choice.min() >= 0:
                self.offer(choice)
            if self._missed is not None:  # most of its regions may be better
                self.offer(self._missed)
