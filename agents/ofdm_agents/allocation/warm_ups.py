"""Tiny tasks that make `OFDM-v0`'s kernels compile."""

from collections.abc import Collection

import numpy as np

from ofdm_agents.allocation.features import extract
from ofdm_agents.common.compiling import WarmUp
from ofdm_agents.evaluation.actors import EnvActor
from ofdm_gym import Problem, allocate, upper_bound
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.solvers.hopeless import is_hopeless
from ofdm_gym.allocation.solvers.partial_bound import PartialBound

_PROBLEMS = Problem(np.arange(1.0, 13.0).reshape(2, 2, 3), 0.5, 1.0)
_SEARCHES = {"dual", "exact"}
_RULES = {"qos-increment", "deficit-first", "reallocation", "max-snr"}


def needed_by(methods: Collection[object] | None) -> list[WarmUp]:
    if methods is None:
        return [searches, training, policy, features, episodes, rules, expert]
    names = {method for method in methods if isinstance(method, str)}
    has_policy = any(hasattr(method, "network") for method in methods)
    is_needed = {
        searches: bool(names & _SEARCHES),
        bounds: not names & _SEARCHES,
        features: has_policy,
        episodes: has_policy or any(isinstance(method, EnvActor) for method in methods),
        rules: bool(names & _RULES),
        expert: True,
    }
    return [warm_up for warm_up in is_needed if is_needed[warm_up]]


def searches() -> None:
    for method in _SEARCHES:
        allocate(_PROBLEMS, method)
    bounds()  # Most of its routines are now compiled, which another process would do again.


def bounds() -> None:
    upper_bound(_PROBLEMS)


def training() -> None:
    is_hopeless(_PROBLEMS)
    PartialBound(_PROBLEMS)


def policy() -> None:
    from ofdm_agents.policies.loading import load_policy

    load_policy("pretrained")(_PROBLEMS)


def features() -> None:
    extract(Episodes(_PROBLEMS).observe()[0])


def episodes() -> None:
    running = Episodes(_PROBLEMS)
    actions = running.expert_actions()
    running.observe()
    running.recoverable(actions)
    running.step(actions)


def rules() -> None:
    for method in _RULES:
        allocate(_PROBLEMS, method)


def expert() -> None:
    allocate(_PROBLEMS)
