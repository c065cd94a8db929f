"""ECOS, SCS and Clarabel behind one call, which also measures how far a run can be trusted.

CVXPY hands each of them   minimise c x   subject to   b - A x in a cone.   For y in the dual
cone, every feasible x has c x >= -b y + (c + A'y) x. So -b y bounds the optimum from below, up to
the residual c + A'y. Measuring that residual here holds the three to one standard, whatever
their own stopping rules call "optimal". With c = 0, the same line is a proof of infeasibility.
"""

import io
from contextlib import redirect_stdout
from importlib import import_module
from typing import Any, Literal, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import vstack

from edgeplace.models.errors import InputError, MissingDependencyError
from edgeplace.models.instance import Floats

_CLARABEL = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
_ECOS = {"abstol": 1e-11, "reltol": 1e-11, "feastol": 1e-11, "max_iters": 200}
_SCS = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iters": 5000}
# The settings of each attempt. Shorter steps keep Clarabel off the edge of a flat cone.
ATTEMPTS: dict[str, list[dict[str, float]]] = {
    "clarabel": [_CLARABEL | {"max_step_fraction": step} for step in (0.99, 0.9, 0.8, 0.7, 0.9)],
    "ecos": [_ECOS] * 4,
    "scs": [_SCS] * 3,
}
_ECOS_INTERRUPTED, _SCS_INTERRUPTED = -4, -5


class Run(NamedTuple):
    """How a solver's run ended. After "answered", the problem's variables and duals are set."""

    outcome: Literal["answered", "infeasible", "nothing"]
    iterations: int = 0
    primal: float = np.nan  # the solver's objective
    dual: float = np.nan  # its lower bound
    doubt: float = np.nan  # how much the dual residual may take from that bound


def require_solver(solver: str) -> None:
    """Say how to get a solver that is not installed."""
    try:
        import_module(solver)
    except ImportError as error:
        compiler = " (it may need a C compiler)" if solver == "ecos" else ""
        raise MissingDependencyError(
            f"{solver} is not installed; run: pip install {solver}{compiler}"
        ) from error


def run(solver: str, problem: Any, settings: dict[str, float]) -> Run:
    """Solve a CVXPY problem, silently."""
    linear = {"use_quad_obj": False}
    try:
        data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=linear)
    except cp.SolverError:
        raise InputError(f"{solver} lacks a cone that the model needs; use clarabel") from None
    try:
        with redirect_stdout(io.StringIO()):  # SCS prints its troubles even when told not to
            raw = chain.solve_via_data(problem, data, solver_opts=dict(settings))
    except (cp.SolverError, ValueError):  # data that overflow, or that cannot be factorised
        return Run("nothing")
    x, y, ay, by = _vectors(solver, data, raw)
    solution = chain.invert(raw, inverse)
    iterations = solution.attr.get(cp.settings.NUM_ITERS, 0)

    if solution.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        proved = -by > np.abs(ay) @ _reach(data)
        return Run("infeasible" if proved else "nothing", iterations)
    if solution.status not in cp.settings.SOLUTION_PRESENT or not np.isfinite([*x, *y]).all():
        return Run("nothing", iterations)
    problem.unpack(solution)
    c = data["c"]
    offset = solution.opt_val - c @ x
    doubt = np.abs(c + ay) @ np.maximum(np.abs(x), 1)
    return Run("answered", iterations, solution.opt_val, offset - by, doubt)


def _reach(data: Any) -> Floats:
    """How large each variable might be. A proof of infeasibility has to hold that far out.

    The model's own variables are near 1. One that an added constraint brings may be in Hz, which
    shows in the spread of the coefficients.
    """
    matrix = vstack([data[key] for key in ("A", "G") if data.get(key) is not None])
    largest = abs(matrix).max(axis=0).toarray().ravel()
    reach: Floats = np.maximum(1e4, 100 * largest.max() / np.where(largest > 0, largest, 1))
    return reach


def _vectors(solver: str, data: Any, raw: Any) -> tuple[Floats, Floats, Floats, float]:
    """x, y, A'y and b y from a solver's own form of answer. Passes on a Ctrl-C that it caught."""
    if solver == "ecos":
        if raw["info"]["exitFlag"] == _ECOS_INTERRUPTED:
            raise KeyboardInterrupt
        x, y = raw["x"], raw["z"]
        ay, by = data["G"].T @ y, data["h"] @ y
        if data["A"] is not None:  # ECOS keeps the equations apart
            ay, by = ay + data["A"].T @ raw["y"], by + data["b"] @ raw["y"]
        return x, y, ay, by
    if solver == "scs" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    x, y = (raw["x"], raw["y"]) if solver == "scs" else (np.array(raw.x), np.array(raw.z))
    return x, y, data["A"].T @ y, data["b"] @ y
