"""The answer does not depend on how a constraint or the objective is written.

Each seed draws a problem, a limit whose optimum enumeration knows, and one of many ways to write
it. REWRITINGS=2000 in the environment runs that many seeds, from FIRST_SEED on.
"""

import json
import math
import os
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import placement_model
from support import varied, varied_network

FIRST = int(os.environ.get("FIRST_SEED", 0))
REGRESSIONS = json.loads(Path(__file__).with_name("regressions.json").read_text())
KINDS = ("count", "time", "local time", "edge time", "frequency", "server", "band", "broadcast")


class Case:
    """A limit on a quantity. For the two kinds of time in one mode, a big M switches it off."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng([seed, 9])
        self.switches = np.random.default_rng([seed, 10])
        self.products = np.random.default_rng([seed, 11])
        self.network = rng.random() < 0.2
        decades = rng.choice([0.3, 1])
        if self.network:
            self.problem = varied_network(seed, 3, 2, 2, decades)
        else:
            cell = varied(seed, int(rng.integers(2, 5)), decades)
            self.problem = cell.replace(uplink_bandwidth=cell.uplink_bandwidth / 5)
        self.users = range(self.problem.users)
        self.kind = str(rng.choice(KINDS[:5] if self.network else KINDS))
        self.weights = rng.integers(-2, 4, self.problem.users)
        self.big = 10.0 ** rng.choice([4, 5, 6, 6, 9, 12])
        self.used_big = 0
        free = edgeplace.solve(self.problem, "exhaustive")
        self.limit = self._draw_limit(free) * 1.0
        if self.kind in ("count", "broadcast") and rng.random() < 0.3:
            self.limit, self.weights = 0.0, np.abs(self.weights)  # where rounding errors show
        self.fee = float(free.cost * rng.uniform(-0.3, 0.5)) if rng.random() < 0.35 else None
        self.story, self.pair_fee = [self.kind], 0.0
        if self.fee is not None and self.products.random() < 0.5:
            self.pair_fee = self.fee * self.products.uniform(-2, 2)

    def _draw_limit(self, free):
        if self.kind == "count":
            return int(self.weights @ free.local + self.rng.integers(-2, 1))
        usual = {
            "frequency": self.problem.max_frequency.min() / 2,
            "server": free.edge_frequency.sum() or 1e9,
            "band": 0.8,
            "broadcast": free.broadcast_time or 1.0,
        }
        return float(usual.get(self.kind, free.time.max()) * self.rng.uniform(0.4, 1.2))

    def optimum(self):
        """By enumeration and the closed form, with the limit as a change to the instance."""
        options = range(-1, self.problem.access_points if self.network else 1)
        choices = map(np.array, product(options, repeat=len(self.users)))
        return min(self._cost(c < 0, c.clip(0)) + self.fees(c < 0) for c in choices)

    def fees(self, local):
        """For each copy of the program, and for a pair of users in different modes."""
        copies = (self.fee or 0) * sum(local[k] for k in self.users)
        return copies + self.pair_fee * local[0] * (1 - local[1])

    def _cost(self, local, access_point):
        problem, limit = self.problem, self.limit
        changes = {
            "time": {"deadline": limit},
            "local time": {"deadline": np.where(local, limit, limit + self.big)},
            "edge time": {"deadline": np.where(local, limit + self.big, limit)},
            "frequency": {"max_frequency": np.minimum(problem.max_frequency, limit)},
            "server": {"edge_capacity": np.minimum(problem.edge_capacity, limit)},
            "band": {"uplink_bandwidth": problem.uplink_bandwidth * limit},
        }
        changed = problem.replace(**changes.get(self.kind, {}))
        found = edgeplace.allocate(changed, local, access_point=access_point)
        if found.infeasible or (self.kind in ("count", "broadcast") and self.amount(found) > limit):
            return math.inf
        return found.cost

    def amount(self, result):
        """The limited quantity in a result."""
        return {
            "count": self.weights @ result.local,
            "time": result.time.max(),
            "local time": result.time[result.local].max(initial=0),
            "edge time": result.time[~result.local].max(initial=0),
            "frequency": result.local_frequency.max(),
            "server": result.edge_frequency.sum(),
            "band": result.bandwidth_share.sum(),
            "broadcast": result.broadcast_time,
        }[self.kind]

    def model(self):
        """The Pyomo model, with the limit and the fee written in a form drawn at random."""
        m = self.m = placement_model(self.problem)
        m.mine = pyo.ConstraintList()
        quantities = {
            "count": [sum(int(w) * m.local[k] for k, w in enumerate(self.weights))],
            "frequency": m.local_frequency.values(),
            "server": [sum(m.edge_frequency.values())],
            "band": [sum(m.bandwidth_share.values())],
            "broadcast": [m.broadcast_time],
        }.get(self.kind, m.time.values())
        for k, quantity in enumerate(quantities):
            off = {"local time": m.offloads[k], "edge time": m.local[k]}.get(self.kind)
            self._limit(quantity + 0 * m.local[0], self.limit, off)
        self.factor, self.shift = 1.0, 0.0
        if self.fee is not None:
            self._objective(m.cost + self.fees(m.local))
        return m

    def _pick(self, *names):
        self.story.append(str(self.rng.choice(names)))
        return self.story[-1]

    def _scale(self):
        return float(10 ** self.rng.uniform(-13, 12)) if self.rng.random() < 0.6 else 1.0

    def _component(self, component):
        self.m.add_component(f"own{len(list(self.m.component_objects()))}", component)
        return component

    def _through_a_variable(self, quantity, size):
        """An expression that is at least the quantity, in a variable with a unit of its own."""
        unit, signed = self._scale(), self.kind == "count" or size is None
        bounds = self._pick("free", "nonnegative", "bounded", "far too wide")
        most = {"bounded": 1e7 * abs(size or 1e3) * unit, "far too wide": 1e18 * max(unit, 1)}
        most = most.get(bounds)
        least = (most and -most) if signed or bounds == "free" else 0
        variable, factor = self._component(pyo.Var(bounds=(least, most))), self._scale()
        if self._pick("equal", "above") == "equal":
            self.m.mine.add(factor * variable == factor * unit * quantity)
        else:
            self.m.mine.add(factor * variable / unit >= factor * quantity)
        return variable / unit

    def _as_a_continuous_variable(self, off):
        way = self.switches.choice(["binary", "binary", "on", "off"])
        self.story.append(str(way))
        if way == "binary":
            return off
        variable = self._component(pyo.Var(bounds=(0, 1) if self.switches.random() < 0.5 else None))
        self.m.mine.add(variable == (off if way == "off" else 1 - off))
        return variable if way == "off" else 1 - variable

    def _limit(self, quantity, limit, off):
        size, on = abs(limit) or 1.0, 1
        while self.rng.random() < 0.4:
            quantity = self._through_a_variable(quantity, size)
        shape = self._pick("linear", "linear", "linear", "square", "abs", "exp", "log")
        if self.kind == "count" or not limit:
            shape = "linear"
        elif off is not None and self.products.random() < 0.4:
            self.story.append("product")
            on, off = 1 - off, None
            if self.products.random() < 0.5:
                quantity, on = on * quantity, 1
        elif off is not None and shape in ("exp", "log") and self.switches.random() < 0.7:
            self.used_big = self.big
            self.story.append("inside")
            quantity, off = quantity - self.big * self._as_a_continuous_variable(off), None
        elif off is not None:
            shape = "linear"
        if shape == "square":
            quantity, limit, size = quantity**2, limit**2, size**2
        elif shape == "abs":
            quantity = abs(quantity)
        elif shape == "exp":
            quantity, limit, size = pyo.exp(quantity / limit), math.e, 1.0
        elif shape == "log":
            quantity, limit, size = -pyo.log(2 - quantity / limit), 0.0, 1.0
        quantity = on * quantity
        if self.rng.random() < 0.2:
            limit = self._component(pyo.Param(initialize=limit, mutable=True))
        if off is None and self.rng.random() < 0.2:  # a switch that another row holds at 0
            off = 1 - self._component(held := pyo.Var(domain=pyo.Binary))
            self.m.mine.add(held >= self.m.local[0])
            self.m.mine.add(held >= self.m.offloads[0])
        if off is not None:
            self.used_big = self.big
            off = self._as_a_continuous_variable(off)
            quantity = quantity - self.big * (size if "time" not in self.kind else 1) * off
        s, c = self._scale(), size * self.rng.uniform(-5, 5)
        form = self._pick("plain", "flipped", "constants", "two-sided", "slack")
        if form == "two-sided" and off is None and shape in ("linear", "square", "abs"):
            least = -10 if self.kind == "count" else 0
            self.m.mine.add((s * (least + c), s * (quantity + c), s * (limit + c)))
        elif form == "slack" and shape == "linear":
            slack = self._component(pyo.Var(domain=pyo.NonNegativeReals))
            self.m.mine.add(s * quantity + slack == s * limit)
        elif form == "constants":
            self.m.mine.add(s * (quantity + c) <= s * limit + s * c)
        elif form == "flipped":
            self.m.mine.add(s * (limit - quantity) >= 0)
        else:
            self.m.mine.add(s * quantity <= s * limit)

    def _objective(self, value):
        if self.rng.random() < 0.3:  # a penalty that is never worth paying
            self.story.append("penalty")
            self.used_big = self.big
            value += self.big * self._component(pyo.Var(domain=pyo.Binary))
        if self.rng.random() < 0.5:
            value = self._through_a_variable(value, None)
        self.factor, self.shift = self._scale(), self.fee * self.rng.choice([0, -3, 3])
        value = self.factor * (value + self.shift)
        if self._pick("minimise", "maximise") == "minimise":
            self.m.objective.set_value(value)
        else:
            self.m.objective.deactivate()
            self.m.profit = pyo.Objective(expr=-value, sense=pyo.maximize)


class Stored(Case):
    """A model that once got a wrong verdict, with the limit that it states."""

    pair_fee = 0.0

    def __init__(self, stored):
        vars(self).update(stored, problem=edgeplace.load(stored["problem"]), story=stored["kind"])
        self.network = "access_points" in stored["problem"]
        self.users, self.weights = range(self.problem.users), np.array(self.weights)

    def model(self):
        m = placement_model(self.problem)
        for name, value in self.parameters.items():
            m.add_component(name, pyo.Param(initialize=value, mutable=True))
        for name, ends in self.variables.items():
            given = {"domain": pyo.Binary} if ends == "binary" else {"bounds": tuple(ends)}
            m.add_component(name, pyo.Var(**given))
        names = vars(pyo) | dict(m.component_map())
        m.mine = pyo.ConstraintList(rule=[eval(text, names) for text in self.constraints])
        sense, m.objective.expr = (eval(text, names) for text in self.objective)
        m.objective.set_sense(sense)
        return m


def judge(case, model, optimum, method):
    """Asserts that nothing wrong is said, and returns what is said."""
    try:
        result = edgeplace.solve(case.problem, method, model=model, time_limit=30)
    except edgeplace.InputError as error:
        if "use a smaller big M" not in str(error):
            raise
        return "refused"
    assert not result.infeasible or optimum == math.inf
    if result.status == "failed":
        return "infeasible" if result.infeasible else "failed"
    assert case.amount(result) <= case.limit + 1e-6 * abs(case.limit)
    reached = result.cost + case.fees(result.local)
    margin = 3e-6 * (result.cost + abs(case.fee or 0) * 7)
    assert reached >= optimum - 10 * margin
    if result.lower_bound is not None:
        assert result.lower_bound / case.factor - case.shift <= optimum + margin / 10
    if result.status == "optimal":
        assert reached <= optimum + margin
        assert result.objective / case.factor - case.shift == pytest.approx(reached, abs=margin)
    return result.status


def assert_right(case):
    model, optimum = case.model(), case.optimum()
    right = {"infeasible" if optimum == math.inf else "optimal"}
    if case.used_big > 1e6:
        right |= {"stopped", "failed", "refused"}
    for method in ("pyomo-highs", "pyomo-scip"):
        assert judge(case, model, optimum, method) in right, case.story
    judge(case, model, optimum, "relax-round")


@pytest.mark.parametrize("seed", range(FIRST, FIRST + int(os.environ.get("REWRITINGS", 24))))
def test_every_form_has_the_optimum_of_enumeration(seed):
    assert_right(Case(seed))


@pytest.mark.parametrize("name", list(REGRESSIONS)[:-2])
def test_a_model_that_once_got_a_wrong_verdict(name):
    """A slack that rounding leaves no room, an endless presolve, a steep exponential, a big M that
    a continuous variable cancels, and one inside a function, beside variables in other units.
    """
    assert_right(Stored(REGRESSIONS[name]))


@pytest.mark.parametrize("name", list(REGRESSIONS)[-2:])
def test_rounding_in_an_equation_with_a_big_m_is_not_taken_for_infeasibility(name):
    case = Stored(REGRESSIONS[name])  # time - big * switch + slack == limit, by a continuous switch
    assert judge(case, case.model(), case.optimum(), "pyomo-highs") == "optimal"
