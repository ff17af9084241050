"""PPO on `OFDM-v0`, with reward shaping."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)
from torch.optim import Optimizer

from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.training.experiment import Experiment
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_gym import Scenario
from ofdm_gym.allocation.solvers.partial_bound import PartialBound
from ofdm_gym.common.checks import Array

_PAIRS_PER_ROUND = 2**26  # keeps a round's observations to about 1 GB at any problem size


class BoundReward(VecEnvWrapper):
    """Reward shaping: each step earns the change in the upper bound on the sum rate, in bit/s/Hz.

    The dense reward does the same with the sum rate if the expert finishes. Either return is the
    final sum rate less a constant of the problem, so the best policy is the same. But a good policy
    ends far nearer to the bound than to the expert, so this reward credits the right pick.

    It needs valid picks in `action_mode="pair"`.
    """

    def __init__(self, envs: OFDMVecEnv) -> None:
        super().__init__(envs)
        self._env: Any = envs.env
        self._bound: PartialBound | None = None

    def reset(self) -> VecEnvObs:
        self._bound = None
        return self.venv.reset()

    def step_async(self, actions: Array) -> None:
        self._bound = self._bound or PartialBound(self._env.problem)
        self._actions = actions
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, efficiency, dones, infos = self.venv.step_wait()
        bound, subchannels = self._bound, self._env.scenario.num_subchannels
        assert bound is not None
        before = bound.sum_rate / subchannels
        if dones.all():  # The true result, so that the bound's tolerance cannot be exploited.
            self._bound = None
        else:
            bound.assign(*np.divmod(self._actions, subchannels))
            efficiency = bound.sum_rate / subchannels
        return observations, (efficiency - before).astype(np.float32), dones, infos


def episodes_per_round(scenario: Scenario, round_steps: int) -> int:
    steps = min(round_steps, _PAIRS_PER_ROUND // scenario.num_gains)
    return max(2, steps // scenario.num_subchannels)


def ppo_learner(experiment: Experiment, policy: BasePolicy, optimiser: Optimizer) -> PPOLearner:
    """One rollout is one whole episode in each environment."""
    settings, models = experiment.settings, []
    # Against the bound, values are near 0, and a new critic hardly learns unless its loss weighs
    # more. In a policy that is already trained, that weight would disturb the shared layers.
    is_new = experiment.network is None and settings.init is None
    vf_coef = 10.0 if is_new and settings.potential == "bound" else 0.25
    for scenario in experiment.training:
        count, steps = episodes_per_round(scenario, settings.round_steps), scenario.num_subchannels
        if settings.potential == "bound":
            envs: VecEnv = BoundReward(OFDMVecEnv(count, scenario, reward="sum-rate"))
        else:
            envs = OFDMVecEnv(count, scenario, reward="dense", objective=experiment.objective)
        models.append(build_model(envs, steps, settings, policy, optimiser, vf_coef=vf_coef))
    return PPOLearner(models, f"train/gain_over_{settings.potential or 'expert'}")
