"""`simulate` and `best_policy`: decisions that see an episode one slot at a time."""

from typing import Any

from edgeplace.api.generate import make_scenario
from edgeplace.models.episodes.episode import Episode, as_episode
from edgeplace.models.episodes.result import EpisodeResult
from edgeplace.models.episodes.state import Policy
from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.progress import Progress, silent
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.episodes.best_policy import SAMPLES, fit
from edgeplace.solvers.episodes.policies import POLICIES, follow
from edgeplace.solvers.methods import solve
from edgeplace.solvers.timing import Stopwatch


def simulate(
    episode: Episode, policy: str | Policy, *, progress: Progress = silent, **options: Any
) -> EpisodeResult:
    """The result of a policy that sees one slot at a time.

    `policy` is "myopic", "all-edge", "all-local", "random" (which takes a `seed`), "rent-or-buy",
    or a function of a state that says for each of the K users whether it is local. A state has
    `slot`, `slots`, K values of `uplink_gain`, `downlink_gain`, `task_size` and `has_program`, and
    `instance`, the problem of the users with a task.
    """
    as_episode(episode)
    if callable(policy):
        if options:
            raise InputError(f"a function has no option {min(options)}; leave it out")
        with Stopwatch(progress) as watch:
            answer = follow(episode, policy, progress)
        name = getattr(policy, "__name__", "<lambda>").replace("<lambda>", "policy")
        return EpisodeResult.of(episode, name, answer, watch.seconds)
    if not isinstance(policy, str):
        raise InputError(f"policy is {shown(policy)}; give a name, or a function of a state")
    if policy == "best-online":
        raise InputError("best-online depends on the scenario; give best_policy(**scenario)")
    if policy not in POLICIES:
        raise unknown("policy", policy, POLICIES)
    result: EpisodeResult = solve(episode, policy, progress=progress, **options)
    return result


def best_policy(
    samples: int = SAMPLES, seed: int = 0, *, progress: Progress = silent, **scenario: Any
) -> Policy:
    """The policy of least expected cost, for the episodes that `generate(**scenario)` draws.

    It knows the distribution of later slots, from `samples` of them, but not their values. Up to
    that sampling it is the best of all policies, provided that slots are independent. With
    `fading_correlation` or `max_distance` they are not, and another policy may do better.
    """
    return fit(episode_scenario(scenario), samples, seed, progress)


def episode_scenario(options: dict[str, Any]) -> Scenario:
    """The scenario with the options of `generate`, which must be one of episodes."""
    if options.get("slots") is None:
        raise InputError("slots is missing; give the length of an episode, as in slots=20")
    return make_scenario(**options)
