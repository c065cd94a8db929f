"""A mistake in a model is refused by mode and constraint, with the cure."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize

import edgeplace
from edgeplace import InputError
from edgeplace.models import Mode, ModeModel

x, y = (cp.Variable(3, nonneg=True, name=name) for name in "xy")
t = cp.Variable(bounds=[0, 1], name="t")
ONES = np.ones(3)


def second(*arguments, **options):
    return ModeModel({"first": Mode(ONES), "second": Mode(*arguments, **options)})


def coupled(constraints=(), cost=0):
    return ModeModel({"first": Mode(ONES), "second": Mode(x)}, constraints, cost)


def with_chosen():
    first = Mode(ONES)
    return ModeModel({"first": first, "second": Mode(x + first.chosen)})


def times_chosen():
    mode = Mode(x)
    return ModeModel({"only": mode}, [cp.sum(cp.multiply(mode.chosen, x)) <= 1])


def one_unbounded_user():
    v, price = cp.Variable(40, nonneg=True, name="v"), np.where(np.arange(40) == 17, -1, 1)
    return ModeModel({"a": Mode(np.zeros(40)), "b": Mode(5 + cp.multiply(price, v))})


def inner_minimum():
    u = cp.Variable()
    return partial_optimize(cp.Problem(cp.Minimize(cp.abs(u - t))), opt_vars=[u])


SECOND, CONSTRAINT = "the cost of mode 'second'", "constraint 1 of mode 'second'"
MISTAKES = [
    (lambda: second(cp.sqrt(x)), f"{SECOND} is not convex"),
    (lambda: second(1 / x), f"{SECOND} is not convex.*inv_pos"),
    (lambda: second(x, [x <= 1, cp.square(x) >= 1]), f"{CONSTRAINT} is not convex"),
    (lambda: coupled([cp.sum(cp.square(x)) == 1]), "constraint 0 of the model is not convex"),
    (lambda: coupled(cost=-cp.sum_squares(x)), "the cost of the model is not convex"),
    (times_chosen, "needs no factor chosen"),
    (lambda: second(x + cp.sum(x), [x <= 1]), f"{SECOND} has an entry that involves another"),
    (lambda: second(x[::-1]), f"{SECOND} has an entry that involves another"),
    (lambda: second(x, [x <= 1, x <= cp.min(y), y <= 1]), f"{CONSTRAINT} has an entry that"),
    (lambda: second(x, [x <= 1, cp.cumsum(x) <= 2]), f"{CONSTRAINT} has an entry that"),
    (lambda: second(x, [x <= 1, x >= y[0]]), f"{CONSTRAINT} has an entry that"),
    (lambda: second(cp.sum(x)), rf"{SECOND} has shape \(\); give 3"),
    (lambda: second(x, [x <= 1, cp.sum(x) <= 1]), f"{CONSTRAINT} has shape.*model's constraints"),
    (lambda: second(x, [x <= 1, x[:2] <= 1]), rf"{CONSTRAINT} has shape \(2,\)"),
    (lambda: second(np.ones(4)), rf"{SECOND} has shape \(4,\)"),
    (lambda: second(cp.sum(cp.Variable((3, 3), name="m"), axis=1)), "variable m of shape"),
    (lambda: second(x, allowed=[True, False]), "allowed of mode 'second' has 2 entries"),
    (lambda: second(x, allowed=[0, 2]), "give True or False for each user"),
    (lambda: coupled(cost=x), r"the cost of the model has shape \(3,\).*cp.sum"),
    (lambda: second(x + cp.Variable(name="s", nonneg=True)), "s in mode 'second'.*finite bounds"),
    (
        lambda: second(cp.Variable(3, boolean=True, name="b")),
        f"{SECOND} has the integer variable b",
    ),
    (lambda: second(x + cp.Variable(3, name="x")), "two variables are named 'x'"),
    (lambda: second(cp.Variable(3, name="mode")), "named 'mode'"),
    (lambda: second(-x), "unbounded.* x of user . in mode 'second'"),
    (lambda: second(cp.Variable(3, name="free")), "unbounded.* free of user . in mode 'second'"),
    (lambda: second(-1e-9 * cp.sqrt(x)), "unbounded.* x of user"),
    (one_unbounded_user, "unbounded.* v of user 17 in mode 'b'"),
    (lambda: second(-cp.log(x)), "unbounded.* x of user"),
    (lambda: coupled(cost=cp.Variable(name="w")), "unbounded.* w of the model"),
    (lambda: coupled(cost=cp.Variable(integer=True, name="n")), "unbounded.* n of the model"),
    (lambda: second(x, [x <= 1, cp.FiniteSet(x, [0, 1])]), f"{CONSTRAINT} is a FiniteSet"),
    (lambda: second(x + indicator([t <= 1])), f"{SECOND} uses indicator"),
    (lambda: coupled(cost=inner_minimum()), "the cost of the model uses partial_optimize"),
    (with_chosen, f"{SECOND} uses chosen"),
    (lambda: coupled([cp.sum(Mode(y).chosen) <= 1]), "a mode that is not in the model"),
    (lambda: second(x, [x <= 1, ONES <= 2]), f"{CONSTRAINT} is array.*allowed="),
    (lambda: second(x + np.array([1, np.nan, 1])), f"{SECOND} holds NaN"),
    (lambda: second(x, [x <= 1, x >= np.inf]), f"{CONSTRAINT} holds NaN or infinity"),
    (lambda: second(x + cp.Parameter(name="p")), f"{SECOND} has a parameter with no value, p"),
    (lambda: second(cp.abs(cp.Variable(3, complex=True))), "holds complex numbers"),
    (lambda: coupled([cp.Variable((2, 2), PSD=True) <= 1]), "with PSD=True"),
    (lambda: second(cp.Minimize(cp.sum(x))), "give a CVXPY expression or numbers"),
    (lambda: second(x + sum(cp.Variable(bounds=[0, 1]) for _ in range(21))), "the limit is 20"),
    (lambda: ModeModel([Mode(x)]), "give a dict"),
    (lambda: ModeModel({"a": x}), "give a Mode"),
    (lambda: ModeModel(dict.fromkeys("ab", Mode(x))), "'a' and 'b' are one object"),
    (lambda: ModeModel({"a": Mode(1.0)}), "no entry for each user"),
    (lambda: ModeModel({"a": Mode(np.ones(50_001))}), "the limit is"),
    (lambda: ModeModel({str(m): Mode(ONES) for m in range(101)}), "the limit is 100 modes"),
]


@pytest.mark.parametrize(("make", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_named(make, message):
    with pytest.raises(InputError, match=message):
        edgeplace.solve(make())


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        (["first", "secnod", "first"], "user 1 has the unknown mode 'secnod'; did you mean"),
        (["first"], "mode has 1 entries; give 3"),
        ([0, 1, 2], "user 2 has the unknown mode 2"),
        ([True, False, True], "user 0 has the unknown mode True"),
        ("second", "user 1 is not allowed the mode 'second'"),
    ],
)
def test_wrong_modes_are_refused(modes, message):
    with pytest.raises(InputError, match=message):
        edgeplace.allocate(second(x, allowed=[True, False, True]), modes)


def test_exhaustive_refuses_too_many_choices():
    model = ModeModel({"a": Mode(np.ones(17)), "b": Mode(np.zeros(17))})
    with pytest.raises(InputError, match="up to 65,536 choices"):
        edgeplace.solve(model, "exhaustive")
