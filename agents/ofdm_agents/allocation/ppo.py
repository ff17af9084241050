"""MaskablePPO on `OFDM-v0`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)

from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_agents.allocation.defaults import episodes_a_round
from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.sb3 import SharedPolicy
from ofdm_agents.training.learning import Optimiser
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_agents.training.settings import Settings
from ofdm_gym import Scenario
from ofdm_gym.allocation.solvers.partial_bound import PartialBound
from ofdm_gym.common.checks import Array


class BoundReward(VecEnvWrapper):
    """Pays each pick what it changes in the bound on the final sum rate, in bit/s/Hz.

    The dense reward does the same with the sum rate if the expert finishes. Either return is the
    final sum rate less a constant of the problem, so the best policy is the same. But a good policy
    ends far nearer to the bound than to the expert, so this reward blames the right pick.

    It needs valid picks in `action_mode="pair"`.
    """

    def __init__(self, envs: OFDMVecEnv) -> None:
        super().__init__(envs)
        self._env: Any = envs.env
        self._bound: Any = None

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
        before = bound.sum_rate / subchannels
        if dones.all():  # The true result, so that the bound's tolerance cannot be played on.
            self._bound = None
        else:
            bound.assign(*np.divmod(self._actions, subchannels))
            efficiency = bound.sum_rate / subchannels
        return observations, (efficiency - before).astype(np.float32), dones, infos


def ppo_learner(
    settings: Settings, scenarios: Sequence[Scenario], network: Network, optimiser: Optimiser
) -> PPOLearner:
    models = [_model(settings, scenario) for scenario in scenarios]
    return PPOLearner(models, network, optimiser, f"train/gain_over_{settings.potential}")


def _model(settings: Settings, scenario: Scenario) -> MaskablePPO:
    """One rollout is one whole episode in each environment."""
    count = episodes_a_round(scenario, settings.round_steps)
    if settings.potential == "bound":
        envs: VecEnv = BoundReward(OFDMVecEnv(count, scenario, reward="sum-rate"))
    else:
        envs = OFDMVecEnv(count, scenario, reward="dense")
    steps = scenario.num_subchannels
    return build_model(MaskablePPO, SharedPolicy, envs, steps, settings, vf_coef=0.25)
