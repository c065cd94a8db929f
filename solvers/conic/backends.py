"""Clarabel, ECOS and SCS behind one call. Each returns vectors, and none is asked for a verdict."""

import os
import signal
import threading
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError, MissingDependencyError
from edgeplace.solvers.conic.program import ConeData
from edgeplace.solvers.conic.scaling import ScaledProgram
from edgeplace.solvers.timing import loading

Program = ConeData | ScaledProgram

_CLARABEL = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11, "tol_infeas_rel": 1e-12}
_ECOS = {"abstol": 1e-11, "reltol": 1e-11, "feastol": 1e-11, "max_iters": 200}
_SCS = {"eps_abs": 1e-10, "eps_rel": 1e-10, "eps_infeas": 1e-10, "max_iters": 5000}
# The settings of each attempt. Shorter steps keep Clarabel off the edge of a flat cone.
ATTEMPTS: dict[str, list[dict[str, float]]] = {
    "clarabel": [_CLARABEL | {"max_step_fraction": step} for step in (0.99, 0.9, 0.8, 0.7, 0.9)],
    "ecos": [_ECOS] * 4,
    "scs": [_SCS] * 3,
}

# One solve at a time: CVXPY keeps values in the model and numbers its objects with one counter,
# and ECOS and SCS swap the process's handler of Ctrl-C while they run. A fork waits its turn.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


class Run(NamedTuple):
    """What a solver ended with. A vector that it did not find holds NaN."""

    x: Floats
    y: Floats
    iterations: int = 0
    interrupted: bool = False
    ray: Floats | None = None  # along which, by the solver's word, the cost falls without end


def require_solver(solver: str) -> None:
    """Say how to get a solver that is not installed."""
    try:
        with loading():
            import_module(solver)
    except ImportError as error:
        compiler = " (it may need a C compiler)" if solver == "ecos" else ""
        raise MissingDependencyError(
            f"{solver} is not installed; run: pip install {solver}{compiler}"
        ) from error


def require_cones(solver: str, program: Program) -> None:
    """Refuse a problem that the solver cannot take."""
    if solver == "ecos" and (program.cones.psd or program.cones.power):
        kind = "semidefinite" if program.cones.psd else "power"
        raise InputError(f"ecos lacks a cone that the model needs, the {kind} cone; use clarabel")


def run(solver: str, program: Program, settings: dict[str, float]) -> Run:
    """Run a solver once."""
    nothing = Run(np.full(len(program.c), np.nan), np.full(len(program.b), np.nan))
    if not all(np.isfinite(data).all() for data in (program.a.data, program.b, program.c)):
        return nothing
    call = {"clarabel": _clarabel, "ecos": _ecos, "scs": _scs}[solver]
    try:
        with LOCK:
            while (ended := call(import_module(solver), program, settings)).interrupted:
                signal.raise_signal(signal.SIGINT)  # it was meant for the program's own handler
    except (ValueError, RuntimeError):  # data that cannot be factorised
        return nothing
    return ended


def _clarabel(clarabel: Any, program: Program, settings: dict[str, float]) -> Run:
    cones, options = program.cones, clarabel.DefaultSettings()
    # The other linear solver keeps a pool of threads, which does not survive a fork.
    for key, value in (settings | {"verbose": False, "direct_solve_method": "qdldl"}).items():
        setattr(options, key, value)
    kinds = [
        clarabel.ZeroConeT(cones.zero),
        clarabel.NonnegativeConeT(cones.nonneg),
        *map(clarabel.SecondOrderConeT, cones.soc),
        *map(clarabel.PSDTriangleConeT, cones.psd),
        *(clarabel.ExponentialConeT() for _ in range(cones.exp)),
        *map(clarabel.PowerConeT, cones.power),
    ]
    order, start = np.arange(len(program.b)), cones.linear + sum(cones.soc)
    for side in cones.psd:  # Clarabel reads the other triangle of a matrix
        triangle = np.lexsort(np.triu_indices(side))
        order[start : start + len(triangle)] = start + triangle
        start += len(triangle)
    a, no_squares = _columnwise(program.a[order]), csc_matrix((len(program.c),) * 2)
    found = clarabel.DefaultSolver(
        no_squares, program.c, a, program.b[order], kinds, options
    ).solve()
    x = np.array(found.x) * (np.nan if "Infeasible" in str(found.status) else 1)
    ray = np.array(found.x) if "DualInfeasible" in str(found.status) else None
    return Run(x, np.array(found.z)[order.argsort()], found.iterations, ray=ray)


def _ecos(ecos: Any, program: Program, settings: dict[str, float]) -> Run:
    cones = program.cones
    order = np.arange(len(program.b))
    middle = len(order) - 3 * cones.exp + np.arange(1, 3 * cones.exp, 3)
    order[middle], order[middle + 1] = middle + 1, middle  # ECOS writes the cone as (x, z, y)
    a, b, zero = program.a[order], program.b[order], cones.zero
    equations = (_columnwise(a[:zero]), b[:zero]) if zero else ()
    sizes = {"l": cones.nonneg, "q": [int(size) for size in cones.soc], "e": cones.exp}
    found = ecos.solve(
        program.c, _columnwise(a[zero:]), b[zero:], sizes, *equations, verbose=False, **settings
    )
    flag = found["info"]["exitFlag"]
    x = found["x"] * (np.nan if flag in (1, 2, 11, 12) else 1)  # these end with a ray, not a point
    y = np.concatenate([found["y"], found["z"]])[order]
    return Run(x, y, found["info"]["iter"], interrupted=flag == -4)


def _scs(scs: Any, program: Program, settings: dict[str, float]) -> Run:
    data = {"A": _columnwise(program.a), "b": program.b, "c": program.c}
    cones = dict(zip(("z", "l", "q", "s", "ep", "p"), program.cones, strict=True))
    found = scs.solve(data, cones, verbose=False, **settings)
    info = found["info"]
    return Run(found["x"], found["y"], info["iter"], interrupted=info["status_val"] == -5)


def _columnwise(matrix: Any) -> Any:
    return csc_matrix(matrix).sorted_indices()
