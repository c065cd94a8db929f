"""The models that the benchmark times are those of the gallery."""

import pytest

import edgeplace
from edgeplace.validation.bench import modes
from gallery import example


@pytest.mark.parametrize("name", ["the paper", "split inference"])
def test_a_timed_model_has_the_gallerys_optimum(name):
    cell = edgeplace.generate(5, seed=1, distance=40, max_distance=600)
    ours = edgeplace.solve(modes._LARGE[name](cell))
    gallerys = edgeplace.solve(example(name.removeprefix("the ").replace(" ", "_"))(cell))
    assert ours.cost == pytest.approx(gallerys.cost, rel=1e-6)


def test_the_big_m_model_has_the_same_optimum():
    pytest.importorskip("pyscipopt")
    cell = edgeplace.generate(4, seed=1, uplink_bandwidth=3e5)
    scip = modes.big_m_model(cell)
    scip.optimize()
    best = edgeplace.solve(example("paper")(cell, 1, modes.FEE))
    assert scip.getObjVal() == pytest.approx(best.cost, rel=1e-3) and "local" in best.mode
