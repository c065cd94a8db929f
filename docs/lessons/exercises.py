"""The cases on which each exercise is tried. Reading this file may give an answer away."""

import inspect
from itertools import product

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from checks import Wrong, as_numbers, compare, judging, require, show
from pyomo.core.expr.relational_expr import RelationalExpression
from scipy.optimize import LinearConstraint, brentq, linprog, minimize, minimize_scalar
from user_costs import user_costs

import edgeplace

EXERCISES = {}
SLACK = 1e-3  # by which a solver's answer may miss a constraint, in kg or kWh


def check_exercise(number, function):
    """Try the student's function for an exercise such as "2.3", and print the verdict."""
    test, hint = EXERCISES[number]
    notebook = inspect.currentframe().f_back.f_globals
    with judging(f"Exercise {number.partition('.')[2]}", function, hint) as answer:
        # A test's further parameters name what it borrows from the lesson.
        borrowed = list(inspect.signature(test).parameters)[1:]
        require(set(borrowed) <= set(notebook), "Run all the cells above this one first.")
        test(answer, *(notebook[name] for name in borrowed))


def exercise(number, hint):
    def register(test):
        EXERCISES[number] = test, hint
        return test

    return register


# Lesson 0


@exercise("0.1", "Look for four constraints in the text, and for one that it leaves unsaid.")
def _(answer):
    protein, fibre = np.array([0.09, 0.45, 0.15, 0.11]), np.array([0.02, 0.06, 0.12, 0.1])
    for price, stock in np.array(
        [
            [[0.3, 0.6, 0.15, 0.35], [100, 100, 100, 100]],
            [[0.2, 0.5, 0.3, 0.25], [40, 100, 100, 20]],
        ]
    ):
        kg = as_numbers(answer(price.copy(), stock.copy(), protein.copy(), fibre.copy()), (4,))
        require(kg.min() > -SLACK, "An amount is negative.")
        require((kg < stock + SLACK).all(), "It uses more than is in stock.")
        require(abs(kg.sum() - 100) < SLACK, "The mix does not weigh 100 kg.")
        require(protein @ kg > 20 - SLACK, "The mix has too little protein.")
        require(fibre @ kg < 8 + SLACK, "The mix has too much fibre.")
        limits = np.column_stack([np.zeros(4), stock])
        best = linprog(price, [-protein, fibre], [-20, 8], [np.ones(4)], [100], limits)
        require(price @ kg < best.fun + SLACK, "The mix is allowed, but another is cheaper.")


@exercise("0.2", "Try pairs x and y with theta = 0.5, and compare the two sides of the definition.")
def _(answer):
    def cubic(x):
        return (x - 0.3) ** 3

    def bowl_with_a_bump(x):
        return 4 * x**2 + 0.1 * np.exp(-200 * (x - 0.7) ** 2)

    def lower_of_two_bowls(x):
        return np.minimum(x**2, (x - 0.6) ** 2)

    for f in (cubic, bowl_with_a_bump, lower_of_two_bowls):
        x, y, theta = triple = as_numbers(answer(f), (3,))
        require(triple.min() >= 0 and triple.max() <= 1, "All three must be from 0 to 1.")
        chord = theta * f(x) + (1 - theta) * f(y)
        require(f(theta * x + (1 - theta) * y) > chord + 1e-9, "There f is not above its chord.")


@exercise("0.3", "The battery's charge is the running total of what is made minus what is used.")
def _(answer):
    one_peak, one_lull = np.array([[6.0, 1, 1, 1, 2, 9, 4, 3], [6, 0, 7, 7, 8, 9, 4, 3]])
    for demand, capacity, power in [(one_peak, 3, 10), (one_peak, 20, 2), (one_lull, 20, 3)]:
        made = as_numbers(answer(demand.copy(), capacity, power), demand.shape)
        charge = np.cumsum(made - demand)
        require(charge.min() > -SLACK, "The battery gives more than it holds.")
        require(charge.max() < capacity + SLACK, "The battery overflows.")
        require(abs(made - demand).max() < power + SLACK, "The battery takes or gives too fast.")
        best = minimize(
            lambda stored, used=demand: np.sum((used + stored) ** 2),
            np.zeros(8),
            bounds=[(-power, power)] * 8,
            constraints=LinearConstraint(np.tri(8), 0, capacity),
        )
        require(made @ made < best.fun * (1 + 1e-4), "The plan works, but another burns less.")


# Lesson 1


@exercise("1.1", "Set the cube root in (16) equal to F, and solve for the time weight.")
def _(answer):
    weights = np.linspace(0.1, 1, 20_000)
    for kappa, top in [(1e-28, 1.5e9), (3e-27, 5e8)]:
        value = answer(kappa, top)
        phones = _phones(time_weight=weights, energy_coefficient=kappa, max_frequency=top)
        at_top = edgeplace.allocate(phones, "all").local_frequency == top
        compare(value, weights[at_top].min(), rtol=1e-3)


@exercise("1.2", "Minimise the time. With a large budget, what stops the phone from going faster?")
def _(answer):
    frequencies = np.linspace(1e8, 1e9, 100_000)
    for budget in (0.2, 5.0):
        fastest = frequencies[1e-28 * frequencies**2 * 8e9 <= budget].max()
        compare(answer(budget), 8e9 / fastest, rtol=1e-3)


@exercise("1.3", "Collect the terms in L / f: what does a second cost now? And F still applies.")
def _(answer):
    f = np.linspace(1e8, 1e9, 100_000)
    for beta, power in [(0.02, 0.05), (0.1, 0.5)]:
        cost = beta / f + (1 - beta) * (1e-28 * f**2 + power / f)
        compare(answer(beta, power), f[cost.argmin()], rtol=1e-3)


# Lesson 2


@exercise("2.1", "rel_entr works in nats, and one bit is ln 2 of them. Divide both sides by band.")
def _(answer):
    def spare(share, snr, target, band):
        return share * band * np.log2(1 + snr / share) - target

    for case in [(8.0, 3e6, 2e6), (0.5, 4e5, 1e6)]:
        compare(answer(*case), brentq(spare, 1e-6, 1, args=case))


@exercise("2.2", "ExpCone makes z at least tau exp(n / tau). The energy is then z - tau, not z.")
def _(answer):
    tau = np.geomspace(0.1, 20, 100_000)
    for nats in (3.0, 1.0):
        cost = 0.1 * tau + 0.01 * tau * np.expm1(nats / tau)
        compare(answer(nats), tau[cost.argmin()], rtol=1e-3)


@exercise("2.3", "Choose a unit near the frequencies, and keep it outside inv_pos and square.")
def _(answer):
    phones = _phones(
        max_frequency=[1e6, 5e7, 1e9, 3e9],
        energy_coefficient=[1e-18, 1e-25, 1e-28, 1e-29],
        task_size=[5e3, 4e5, 8e6, 2e7],
    )
    compare(answer(phones), edgeplace.allocate(phones, "all").local_frequency, rtol=1e-3)


# Lesson 3


@exercise("3.1", "Take the square root of nu out of the sum.")
def _(answer):
    instance = edgeplace.generate(users=7, seed=5, tasks="unequal")
    compare(answer(instance), edgeplace.allocate(instance, "none").multipliers.edge)


@exercise("3.2", "mu is the price of the whole band, not of one hertz.")
def _(answer):
    instance = edgeplace.generate(users=7, seed=5, tasks="unequal")
    now = edgeplace.allocate(instance, "none")
    wider = instance.replace(uplink_bandwidth=instance.uplink_bandwidth + 10e3)
    faster = instance.replace(edge_capacity=instance.edge_capacity + 100e6)
    saved = [now.cost - edgeplace.allocate(larger, "none").cost for larger in (wider, faster)]
    compare(answer(instance, now.multipliers.bandwidth, now.multipliers.edge), saved, rtol=0.02)


@exercise("3.3", "If the limit is active, stationarity at f = F gives the price. And if it is not?")
def _(answer):
    for beta in (0.3, 0.8, 0.05):
        phones = [_phones(time_weight=beta, max_frequency=1e9 + more) for more in (-1e4, 1e4)]
        slower, faster = (edgeplace.allocate(phone, "all").cost for phone in phones)
        compare(answer(beta, 1e-28, 8e9, 1e9), (slower - faster) / 2e4, rtol=1e-3, atol=1e-15)


# Lesson 4


@exercise("4.1", "Of the four pairs of values of the two binaries, exactly one must be excluded.")
def _(answer):
    for j, k in [(0, 1), (2, 0)]:
        m = _binaries(3)
        _require_allows(m, answer(m, j, k), lambda local, j=j, k=k: local[k] or not local[j])


@exercise("4.2", "Deactivate the constraint, and then solve the relaxation, not the model itself.")
def _(answer, slot_model, relax, solve):
    instance = edgeplace.generate(users=10, seed=1)
    for slots in (6, 4):
        value, m = answer(instance, slots), slot_model(instance, slots)
        m.waits_for_itself.deactivate()
        compare(value, solve(relax(m)))


@exercise("4.3", "The big M matters only if user k offloads. How long can the broadcast be then?")
def _(answer):
    for t in np.array([[2.5, 7.0, 3.0, 2.0], [4.0, 1.0, 2.0, 4.0]]):
        placements = _placements(len(t))
        broadcast = (placements * t).max(axis=1, keepdims=True)
        compare(answer(t.copy()), (broadcast * ~placements).max(axis=0))


@exercise("4.4", "Each shop has one depot, and a depot that is not rented has a capacity of 0.")
def _(answer):
    demand = np.array([4.0, 3, 5, 2, 6])
    delivery = np.array([[2.0, 3, 9, 4, 8], [7, 2, 3, 6, 4], [5, 8, 4, 1, 3]])
    for rent, capacity in np.array([[[5.0, 9, 6], [10, 12, 8]], [[4, 12, 14], [13, 20, 20]]]):
        value, costs = answer(rent.copy(), capacity.copy(), demand.copy(), delivery.copy()), []
        for depot in np.array(list(product(range(3), repeat=5))):  # of each shop
            load = np.bincount(depot, demand, minlength=3)
            if (load <= capacity).all():
                costs.append(rent[load > 0].sum() + delivery[depot, range(5)].sum())
        compare(value, min(costs))


# Lesson 5


@exercise("5.1", "Put share / (1 - b) in place of the share, and multiply the result by 1 - b.")
def _(answer):
    points = np.geomspace(1e-3, 10, 100_000)
    for r, share, b in [(0.2, 0.1, 0.25), (0.5, 0.05, 0.6), (0.3, 0.2, 0.0)]:
        cuts = 2 * r**2 / points * (1 - b) - r**2 / points**2 * share
        compare(answer(r, share, b), cuts.max())


@exercise("5.2", "Add both kinds of constraint with m.cuts.add, and then call root_bound.")
def _(answer, perspective, points, root_bound):
    costs = user_costs(edgeplace.generate(users=10, seed=1))
    for seconds in [*np.sort(costs.t)[[8, 3, 9]], 0.0]:
        value, m = answer(costs, seconds), perspective(costs, points)
        for k, needs in enumerate(costs.t):
            m.cuts.add(m.wait[k] >= seconds * m.local[k])
            m.cuts.add(m.local[k] <= int(needs <= seconds))
        compare(value, root_bound(m))


@exercise("5.3", "Count the users that differ from the placement. At least one must.")
def _(answer):
    for forbidden in np.array([[1, 0, 1, 0], [0, 0, 0, 0], [0, 1, 1, 1]], bool):
        m = _binaries(4)
        _require_allows(m, answer(m, forbidden), lambda local, out=forbidden: any(local != out))


# Lesson 6


@exercise("6.1", "With sets, users ^ {k} changes one user, and users ^ {j, k} can exchange two.")
def _(answer, instances, gaps):
    for index in np.flatnonzero(gaps["greedy"] > 1e-6):
        instance, everyone = instances[index], set(range(instances[index].users))
        start = set(np.flatnonzero(edgeplace.solve(instance, "greedy").local).tolist())
        users = _as_users(answer(instance, set(start)), instance)
        cost = _cost(instance, users) * (1 - 1e-9)
        require(cost <= _cost(instance, start), "It costs more than the set that it started from.")
        for move in [{k} for k in everyone] + [{j, k} for j in users for k in everyone - users]:
            require(
                cost <= _cost(instance, users ^ move), f"Changing {move} still lowers its cost."
            )


@exercise("6.2", "If the largest n stay positive, cut is (their sum - budget) / n, but at least 0.")
def _(answer):
    for wanted, budget in [
        ([0.9, 0.1, 0.6, -0.2], 1.0),
        ([5, 9, 8], 20.0),
        ([0.3, -0.4, 0.2], 1.0),
    ]:
        value, x = answer(np.array(wanted, float), budget), cp.Variable(len(wanted), nonneg=True)
        nearest = cp.Problem(cp.Minimize(cp.sum_squares(x - wanted)), [cp.sum(x) <= budget])
        nearest.solve(solver="CLARABEL")
        compare(value, x.value, atol=1e-6)


@exercise("6.3", "Start from a download time that several users can meet, such as the median.")
def _(answer, instances, gaps):
    for index in np.argsort(-gaps["admm"])[:2]:
        instance = instances[index]
        users = _as_users(answer(instance), instance)
        gap = _cost(instance, users) / edgeplace.solve(instance).cost - 1
        require(gap < 0.02, f"Its gap is {gap:.1%}.")


# Lesson 7


@exercise("7.1", "The result of edgeplace.allocate has multipliers. nu is per hertz.")
def _(answer):
    instance = edgeplace.generate(users=7, seed=5, tasks="unequal")
    prices = edgeplace.allocate(instance, "none").multipliers
    compare(answer(instance), [prices.bandwidth, prices.edge], rtol=1e-3)


@exercise("7.2", "The optimum is at one of the levels, so the least of their bounds is a bound.")
def _(answer, bounds):
    for seed in (1, 2):
        instance = edgeplace.generate(users=10, seed=seed)
        value = answer(instance)
        greedy = edgeplace.allocate(instance, edgeplace.solve(instance, "greedy").local)
        lower = bounds(instance, greedy.multipliers.bandwidth, greedy.multipliers.edge).min()
        compare(value, greedy.cost / lower - 1, rtol=1e-3, atol=1e-8)


@exercise("7.3", "A line is lowest at one end of the interval. Its slope, with mu, says which.")
def _(answer):
    costs, ends = user_costs(edgeplace.generate(users=4, seed=3)), np.array([[0.0], [1.0]])
    for mu, guess in [(2.0, 0.25), (6.0, 0.15)]:
        below, at, above = (costs.upload(a) + mu * a for a in guess + np.array([-1e-6, 0, 1e-6]))
        tangent = at + (above - below) / 2e-6 * (ends - guess)
        compare(answer(costs, mu, guess), tangent.min(axis=0))


# Lesson 8


@exercise("8.1", "Follow by_pyomo. The model has edge_frequency[k], in Hz. Return the cost.")
def _(answer, one_core_each):
    instance = edgeplace.generate(users=4, seed=3, tasks="unequal", edge_capacity="6 GHz")
    value, costs = answer(instance), []
    for local in _placements(instance.users):
        model = edgeplace.models.ResourceModel(instance, local)
        one_core_each(model)
        costs.append(edgeplace.allocate(instance, local, "clarabel", model=model).cost)
    compare(value, np.min(costs), rtol=1e-5)


@exercise("8.2", "Use brentq on log(mu), from -40 to 40. Mind the case in which everyone is local.")
def _(answer):
    def allocator(instance, local):
        right = edgeplace.allocate(instance, local)
        shares = as_numbers(answer(instance, local), _shape(local))
        return np.atleast_1d(shares), right.edge_frequency, right.local_frequency

    instance = edgeplace.generate(users=4, seed=3)
    for local in np.array([[0, 1, 0, 0], [1, 1, 1, 1]], bool):
        compare(answer(instance, local), edgeplace.allocate(instance, local).bandwidth_share)
    report = edgeplace.validation.check_allocator(allocator)
    require(report.passed, f"That is the last of many calls. check_allocator says:\n{report}")


@exercise("8.3", "Cap those above the limit, share what is left among the others, and repeat.")
def _(answer):
    for demand in [[9, 1, 2, 1, 1, 0], [9, 4, 1, 1, 1, 1], [1, 2, 0], [2, 3, 2, 3, 2], [0, 0]]:
        demand = np.array(demand, float)
        value, expected = answer(demand.copy(), 20e9, 5e9), np.where(demand > 0, 5e9, 0)
        if expected.sum() > 20e9:
            level = brentq(lambda x, d=demand: np.minimum(x * d, 5e9).sum() - 20e9, 0, 1e10)
            expected = np.minimum(level * demand, 5e9)
        compare(value, expected)


# Lesson 9


@exercise("9.1", "With nobody offloading, the whole frame is used for charging.")
def _(answer, frame, by_modes):
    value = answer(frame[0].copy())
    compare(value, by_modes(frame, np.zeros(len(frame[0]), bool))[1], rtol=1e-3)


@exercise("9.2", "Keep limits = np.minimum(limits, bounds(...)), and solve no placement twice.")
def _(answer, frame_of, gains, by_hand):
    placements = _placements(gains.shape[1])
    for frame in map(frame_of, gains[:3]):
        solved = []

        def solve(placement, frame=frame, solved=solved):
            solved.append(placement)
            require(len(solved) <= 30, "It called solve more than 30 times.")
            return by_hand(frame, placement)

        placement = as_numbers(answer(frame, placements.copy(), solve), placements[0].shape)
        require(np.isin(placement, [0, 1]).all(), "The answer should be one row of placements.")
        placement = placement == 1
        gap = max(by_hand(frame, each)[0] for each in placements) / by_hand(frame, placement)[0] - 1
        require(gap < 1e-9, f"Another placement is better by {gap:.1e}, relative.")


@exercise("9.3", "In the model in modes, only a bound changes. The rate is minus the cost.")
def _(answer, frame_of, by_hand):
    frame = local_rate, link_rate, snr = frame_of(np.array([1.2e-5, 6e-6]))

    def rate(offloads, charging):
        def loss(first):  # the first user's part of the time for sending
            parts = np.array([first, 1 - first]) if offloads.all() else np.ones(2)
            slots = parts * (1 - charging)
            return -(offloads * link_rate) @ (slots * np.log1p(snr * charging / slots))

        return ~offloads @ local_rate * np.cbrt(charging) - minimize_scalar(loss, bounds=(0, 1)).fun

    compare(answer(frame, 0.2), max(rate(offloads, 0.2) for offloads in _placements(2)))
    compare(answer(frame, 0.99), max(by_hand(frame, offloads)[0] for offloads in _placements(2)))


@exercise("9.4", "The shares sum to at most 1, and cp.sum(cloud.chosen) counts the vouchers.")
def _(answer):
    work, secret = np.array([9.0, 2, 6, 14, 0.5]), np.array([False, False, False, True, False])
    for speed, vouchers in [(4.0, 1), (12.0, 0), (2.0, 4)]:
        value, sums = answer(work.copy(), speed, vouchers, secret.copy()), []
        for modes in np.array(list(product(["laptop", "server", "cloud"], repeat=5))):
            cloud = modes == "cloud"
            if cloud.sum() <= vouchers and not secret[cloud].any():
                shared = np.sqrt(work[modes == "server"]).sum() ** 2 / speed  # as by (30)
                sums.append(work[modes == "laptop"].sum() + shared + cloud.sum())
        compare(value, min(sums))


# Lesson 10


@exercise("10.1", "Follow to_go, with the weights 1 - chance and chance in place of the mean.")
def _(answer, play):
    for slots, chance in [(6, 0.25), (7, 0.8), (2, 0.6)]:
        value, episodes = answer(slots, chance), _placements(slots)  # True for a bad channel
        odds, expected = np.where(episodes, chance, 1 - chance).prod(axis=1), []
        for enough in range(slots + 1):  # slots to come, for a download in a bad one

            def policy(later, offload, has_program, enough=enough):
                return offload == 5 and (has_program or later >= enough)

            expected.append(odds @ [play(policy, np.where(bad, 5, 1)) for bad in episodes])
        compare(value, min(expected))


@exercise("10.2", "Give each slot a binary for being local, and another for downloading.")
def _(answer):
    offload, download = np.array([1.0, 9, 8, 1, 7, 9, 6, 8]), np.array([2.0, 9, 9, 3, 8, 9, 7, 9])
    for local, life in [(2.0, 3), (3.0, 8), (0.5, 1)]:
        value, costs = answer(offload.copy(), local, download.copy(), life), []
        for downloads in _placements(8):
            licensed = np.convolve(downloads, np.ones(life))[:8] > 0
            tasks = np.where(licensed, np.minimum(local, offload), offload)
            costs.append(downloads @ download + tasks.sum())
        compare(value, min(costs))


@exercise("10.3", "Solve state.instance with a program_size that is spread over the slots left.")
def _(answer, scenario):
    def policy(state):
        local = as_numbers(answer(state), state.has_program.shape)
        require(np.isin(local, [0, 1]).all(), "The answer should be a boolean for each user.")
        return local == 1

    episodes = [edgeplace.generate(seed=seed, **scenario) for seed in range(100, 120)]
    ratios = [edgeplace.simulate(one, policy).cost / edgeplace.solve(one).cost for one in episodes]
    gap = np.mean(ratios) - 1
    require(gap < 0.07, f"That is the last of many calls. The mean gap to hindsight is {gap:.1%}.")


def _phones(**keys):
    return edgeplace.Instance(uplink_gain=1e-12, downlink_gain=1e-12, **keys)


def _placements(users):
    return np.array(list(product([False, True], repeat=users)))


def _shape(array):
    return np.squeeze(array).shape


def _cost(instance, users):
    return edgeplace.allocate(instance, sorted(users)).cost


def _as_users(value, instance):
    """The answer as a set of user numbers. One boolean for each user will do too."""
    fault = f"The answer should be a set of user numbers, from 0 to {instance.users - 1}."
    require(isinstance(value, set | frozenset | list | tuple | np.ndarray), fault)
    try:
        local = edgeplace.allocate(instance, list(value)).local
    except (TypeError, ValueError):
        raise Wrong(fault) from None
    return set(np.flatnonzero(local).tolist())


def _binaries(users):
    m = pyo.ConcreteModel(name="m")
    m.local = pyo.Var(range(users), domain=pyo.Binary)
    return m


def _require_allows(m, inequality, allowed):
    """Require a linear inequality in `m.local` that holds at just the allowed placements."""
    fault = "The answer should be one inequality in m.local, such as m.local[0] + m.local[1] <= 1."
    require(isinstance(inequality, RelationalExpression), fault)
    rule = pyo.Constraint(expr=inequality)
    try:
        rule.construct()
    except ValueError as refusal:  # of a strict inequality, for one
        raise Wrong(f"Pyomo refuses it: {refusal}") from None
    require(rule.body.polynomial_degree() == 1, "It is not linear, so HiGHS would refuse it.")
    for local in _placements(len(m.local)):
        m.local.set_values(dict(enumerate(local.astype(int).tolist())))
        holds = pyo.value(rule.expr, exception=False)
        require(holds is not None, fault)
        verb = "allows" if holds else "excludes"
        require(holds == allowed(local), f"It wrongly {verb} m.local = {show(local.astype(int))}.")
