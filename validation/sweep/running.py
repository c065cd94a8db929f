"""Run methods on the draws of several scenarios. `sweep` and `reproduce` both do so here."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import about
from edgeplace.models.progress import Progress
from edgeplace.models.scenario import Scenario
from edgeplace.validation.model_functions import ModelFunction, build
from edgeplace.validation.parallel import run_tasks

# Enough to keep a cluster busy and the progress fine, and few enough to cost nothing to send.
_TASKS = 2000


class Draw(NamedTuple):
    """One random instance, as every method gets it."""

    instance: Any
    problem: Any  # the model function's model of the instance, or else the instance
    seed: int
    number: int
    place: str  # the draw and the value, in words


# Runs one method, and returns the numbers that are kept of its result.
Measurement = Callable[[Draw], Sequence[float]]


class Plan(NamedTuple):
    """What is run at one value of the parameter."""

    name: str  # such as "users = 20"
    scenario: Scenario
    methods: Mapping[str, Measurement]
    model: ModelFunction | None = None

    def draw(self, seed: int, number: int) -> Draw:
        """This draw of every plan comes from the same random numbers, whoever computes it."""
        place = f"draw {number} of seed {seed}, with {self.name}"
        with _naming(place):
            instance = self.scenario.draw(seed, number)
            return Draw(instance, build(self.model, instance), seed, number, place)

    def run(self, seed: int, draws: range) -> Floats:
        """The numbers by draw, method and quantity."""
        numbers = []
        for number in draws:
            draw = self.draw(seed, number)
            for name, measure in self.methods.items():
                with _naming(f"{name} on {draw.place}"):
                    numbers.append(measure(draw))
        return np.array(numbers, float).reshape(len(draws), len(self.methods), -1)


def run_plans(
    plans: Sequence[Plan],
    draws: int,
    seed: int,
    *,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Iterator[tuple[Floats, ...]]:
    """Yield each draw, in order, once it is complete: each plan's numbers by method and quantity.

    So if the work ends early, the caller has what a run of fewer draws would have given, and not
    just the draws that were quick to solve.
    """
    total = draws * len(plans)
    size = math.ceil(total / _TASKS)
    batches = [range(first, min(first + size, draws)) for first in range(0, draws, size)]
    # The slow and the quick values alternate, so the time left is estimated well.
    tasks = (partial(plan.run, seed, batch) for batch in batches for plan in plans)
    found: dict[int, Floats] = {}
    done, waiting = 0, range(len(plans))  # the tasks of the first batch that is not complete
    progress("solving", done, total)
    with closing(run_tasks(call, tasks, workers=workers, scheduler=scheduler)) as finished:
        for number, numbers in finished:
            found[number] = numbers
            while all(task in found for task in waiting):
                yield from zip(*map(found.pop, waiting), strict=True)
                waiting = range(waiting.stop, waiting.stop + len(plans))
            done += len(numbers)
            progress("solving", done, total)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Let any error say where it happened."""
    with about(place):
        try:
            yield
        except Exception as error:
            error.add_note(f"This happened in {place}.")
            raise
