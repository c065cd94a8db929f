"""The picture and the tables of a result of modes."""

import cvxpy as cp
import numpy as np

import edgeplace
from edgeplace.models import Mode, ModeModel


def solved():
    x, t = cp.Variable(3, name="$x$"), cp.Variable(bounds=[1, 2], name="wait")
    modes = {"_on": Mode(cp.square(x - 5) + t), "off": Mode([9, -1, 9]), "never": Mode(99)}
    model = ModeModel(modes, cost=0.5)
    return model, edgeplace.solve(model)


def test_the_picture_has_each_users_cost_and_variables(tmp_path):
    figure = edgeplace.plot(*solved(), tmp_path / "modes.png")
    costs, amounts = figure.axes
    assert [line.get_xdata().tolist() for line in costs.lines[:2]] == [[0, 2], [1]]
    assert np.allclose(amounts.lines[0].get_ydata(), 5, rtol=1e-3)
    assert np.isnan(amounts.lines[1].get_ydata()).all()
    labels = [text.get_text().lstrip("\N{ZERO WIDTH SPACE}") for text in figure.legends[0].texts]
    assert labels == ["_on (2)", "off (1)"]


def test_the_tables():
    _, result = solved()
    _, users, shared = result.tables()
    assert users.header == ["user", "mode", "cost", "$x$"] and users.rows[1] == [
        "1",
        "off",
        "-1",
        "-",
    ]
    assert users.notes == ["Users by mode: _on 2, off 1, never 0.", "The model's own cost is 0.5."]
    assert shared.rows == [["wait", "1"]]
    assert result.to_dict()["mode"] == result.to_frame()["mode"].tolist() == ["_on", "off", "_on"]
