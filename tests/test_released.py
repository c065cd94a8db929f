"""A program written against a release keeps working: facts may be added, but none may change.

`released/` has a snapshot of each release, taken by `describe.py`, and its files, written by
`store.py`. Never renew an old one.
"""

import json

import pytest

import edgeplace
from released.describe import PARTS, parameters
from support import ROOT

SNAPSHOTS = sorted((ROOT / "tests" / "released").glob("*.json"))


def broken(promised, found):
    """The promised facts that no longer hold, each with what is true now."""
    changes = {}
    for fact, value in promised.items():
        now = found.get(fact, "gone")
        requires_less = fact.endswith(" requires") and set(now) <= set(value)
        if now != value and not requires_less:
            changes[fact] = f"was {value}, is {now}"
    return changes


@pytest.mark.parametrize("part", PARTS)
def test_the_released_interface_holds(part):
    found = PARTS[part]()
    assert SNAPSHOTS
    for snapshot in SNAPSHOTS:
        assert broken(json.loads(snapshot.read_text())[part], found) == {}


@pytest.mark.parametrize(
    ("function", "holds"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda a=0, b=1: 0, True),
        (lambda a, b=2: 0, False),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
        (lambda first, b=1: 0, False),
    ],
)
def test_only_additions_pass(function, holds):
    promised = parameters("f", lambda a, b=1: 0)
    assert (broken(promised, parameters("f", function)) == {}) == holds


STORED = sorted(path.parent for path in (ROOT / "tests" / "released").glob("*/expected.json"))


@pytest.mark.parametrize("name", ["cell", "deadlines", "network"])
def test_the_files_of_each_release_open_whole(name):
    assert STORED
    for folder in STORED:
        expected = json.loads((folder / "expected.json").read_text())[name]
        problems, results = (list(folder.glob(f"{name}{end}.*")) for end in ("", "-result"))
        assert (len(problems), len(results)) == (6, 5)
        for file in problems:
            problem = edgeplace.load(file)
            assert problem.to_dict() == expected["problem"], file.name
        for file in results:
            grade = edgeplace.grade(problem, file)
            assert grade.allocation_given
            assert grade.cost == pytest.approx(expected["cost"], rel=1e-12), file.name
        assert edgeplace.verify(problem, folder / f"{name}-certificate.json").passed


@pytest.mark.parametrize("name", ["cells", "networks"])
def test_the_data_sets_of_each_release_open_whole(name):
    for folder in STORED:
        data = edgeplace.load_dataset(folder / f"{name}.npz")
        costs = [edgeplace.solve(data.instance(row)).cost for row in range(2)]
        assert data.cost == pytest.approx(costs, rel=1e-6)
