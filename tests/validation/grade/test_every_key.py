"""Whatever the seed, both checkers catch a function that ignores or averages one key."""

import numpy as np
import pytest

import edgeplace
from edgeplace.models.keys import KEYS, USER
from edgeplace.validation import check_allocator, check_placer
from edgeplace.validation.cases import pairs
from edgeplace.validation.grade.functions import trials

NUMBERS = [k for k in edgeplace.Instance.key_names if k not in ("name", "workload")]
NOT_IN_AN_ALLOCATION = {"receive_power"}


def ignored(instance, key):
    return instance.replace(**{key: 7e-13 if KEYS[key].default is None else KEYS[key].default})


def averaged(instance, key):
    mean = np.mean(getattr(instance, key))
    return instance.replace(**{key: mean > 0.5 if KEYS[key].dtype is bool else mean})


MISTAKES = [(ignored, key) for key in NUMBERS]
MISTAKES += [(averaged, key) for key in NUMBERS if USER in KEYS[key].axes]
IDS = [f"{mistake.__name__} {key}" for mistake, key in MISTAKES]


@pytest.fixture
def no_seeded_cases(monkeypatch):
    """What is left does not depend on the seed. Nothing is shrunk, to save time."""
    monkeypatch.setattr(trials, "FAMILIES", {})
    monkeypatch.setattr(trials, "_SHRUNK_FINDINGS", 0)


def failing(report):
    return {row.family for row in report.families if row.failures}


@pytest.mark.parametrize(("mistake", "key"), MISTAKES, ids=IDS)
def test_a_placer(mistake, key, no_seeded_cases):
    report = check_placer(
        lambda instance: edgeplace.solve(mistake(instance, key)),
        deadlines=key == "deadline",
        has_program=key == "has_program",
    )
    assert f"only {key} differs" in failing(report)


@pytest.mark.parametrize(("mistake", "key"), MISTAKES, ids=IDS)
def test_an_allocator(mistake, key, no_seeded_cases):
    report = check_allocator(
        lambda instance, local: edgeplace.allocate(mistake(instance, key), local),
        deadlines=key in ("deadline", *pairs._OF_THE_BROADCAST),
        has_program=key == "has_program",
    )
    assert (f"only {key} differs" in failing(report)) == (key not in NOT_IN_AN_ALLOCATION)


def test_right_functions_pass_with_every_key_in_play():
    assert check_placer(edgeplace.solve, has_program=True)
    assert check_allocator(edgeplace.allocate, deadlines=True, has_program=True)


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_the_whole_check_catches_an_ignored_receive_power(seed):
    assert not check_placer(lambda i: edgeplace.solve(ignored(i, "receive_power")), seed=seed)
