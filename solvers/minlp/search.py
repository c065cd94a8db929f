"""The frame around either Pyomo route: read the model, search until stopped, give the verdict."""

from collections.abc import Callable
from time import perf_counter

import pyomo.environ as pyo

from edgeplace.models.instance import Instance
from edgeplace.models.result import Answer
from edgeplace.solvers.minlp.program import Program
from edgeplace.solvers.minlp.record import Record
from edgeplace.solvers.stopping import Stop


class Clock(Stop):
    """A stop for solvers that keep their own time, and that may catch Ctrl-C themselves."""

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.reason else max(self._deadline - perf_counter(), 0.0)

    def interrupt(self) -> None:
        self._interrupted = True


def run(
    search: Callable[[Program, Record, Clock], None],
    instance: Instance,
    model: pyo.ConcreteModel | None,
    gap: float,
    time_limit: float,
) -> Answer:
    """Run a search. As is Pyomo's custom, the model's variables then hold the solution."""
    clock = Clock(time_limit)
    with clock:
        program = Program(instance, model)
        record = Record(program, gap)
        if not clock.reason:
            search(program, record, clock)
    values = [None] * len(program.variables) if record.point is None else record.point.tolist()
    for variable, value in zip(program.variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    return record.answer(clock.reason)
