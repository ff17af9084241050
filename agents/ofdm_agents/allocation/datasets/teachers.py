"""Turn any method into a sequence of picks, which are actions of `OFDM-v0`."""

import numpy as np

from ofdm_agents.allocation.evaluation.methods import checked_allocation
from ofdm_agents.allocation.evaluation.rollout import Picker, pick_as_expert
from ofdm_agents.evaluation.actors import Method
from ofdm_gym import Problem, Scenario
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.simulation.observation import LOG_LIMIT, NATS_PER_UNIT, Observation
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import Array


def picker_for(
    teacher: Method, problems: Problem, scenario: Scenario, rng: np.random.Generator
) -> Picker:
    if teacher == EXPERT:
        return pick_as_expert
    if hasattr(teacher, "pick") and getattr(teacher, "samples", 1) == 1:
        return teacher.pick
    return _replay(problems, checked_allocation(teacher, problems, scenario, rng).assignment)


def _replay(problems: Problem, owners: Array) -> Picker:
    """Turn a finished assignment into picks, in an order that a policy can learn to predict.

    First each user with a minimum rate gets one subchannel, the weakest user first. Next come the
    subchannels that the assignment gives to a user who is not the strongest on them. Of those
    users, the one who would save the most power takes its best. The rest follow, the strongest pair
    first.
    """
    rows = np.arange(len(problems))
    is_due = owners[:, None, :] == np.arange(problems.num_users)[:, None]
    is_conceded = problems.gains < problems.gains.max(axis=1, keepdims=True)

    def pick(episodes: Episodes, observations: Observation, masks: Array) -> Array:
        remaining = is_due & masks.view(bool).reshape(is_due.shape)
        best = np.where(remaining, problems.gains, -1.0).argmax(axis=2)
        gain = np.take_along_axis(observations["gains"], best[..., None], axis=2)[..., 0]
        level = observations["water_level"]
        depth = np.maximum(NATS_PER_UNIT * (level + gain).astype(float), 1e-6)
        log_saving = level + np.log(depth + np.expm1(-depth)) / NATS_PER_UNIT

        is_unserved = ~observations["assignment"].any(axis=2) & (problems.min_rates > 0)
        stage = 4 * LOG_LIMIT  # more than any two priorities of one stage differ
        priority = np.select(
            [~remaining.any(axis=2), is_unserved, (remaining & is_conceded).any(axis=2)],
            [-np.inf, 2 * stage - observations["gains"].max(axis=2), stage + log_saving],
            gain,
        )
        user = priority.argmax(axis=1)
        return user * problems.num_subchannels + best[rows, user]

    return pick
