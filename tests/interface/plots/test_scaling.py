from edgeplace.plots import scaling
from edgeplace.validation.bench.report import Timing


def test_only_the_methods_that_prove_an_optimum_are_drawn(monkeypatch):
    figures = []
    monkeypatch.setattr(scaling, "save", lambda figure, path: figures.append(figure))
    methods = ("closed-form", "scs", "exact", "pyomo-highs")
    scaling.draw_scaling([Timing(method, "fixed", 10, 1.0, True) for method in methods], "")
    assert [line.get_label() for line in figures[0].axes[0].lines] == ["exact", "pyomo-highs"]
