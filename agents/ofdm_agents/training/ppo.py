"""A round of MaskablePPO."""

from collections.abc import Sequence

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.sb3 import SharedPolicy
from ofdm_agents.training.settings import Settings
from ofdm_gym import Scenario


class PPOLearner:
    """SB3 ties a model to one problem size, so each scenario has its own model.

    They take turns, and all update the same network through the same optimiser.
    """

    def __init__(
        self,
        settings: Settings,
        scenarios: Sequence[Scenario],
        network: Network,
        optimiser: torch.optim.Optimizer,
    ) -> None:
        self._optimiser = optimiser
        self.models = [_build_model(settings, scenario) for scenario in scenarios]
        for model in self.models:
            model.policy.network, model.policy.optimizer = network, optimiser

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        model = self.models[number % len(self.models)]
        assert isinstance(model.env, OFDMVecEnv)
        model.env.env.np_random = rng
        model.learning_rate = self._optimiser.param_groups[0]["lr"]
        model._setup_lr_schedule()
        steps = model.n_steps * model.n_envs
        model.learn(steps, log_interval=None)  # type: ignore[arg-type]
        mean_return = model.rollout_buffer.rewards.sum() / model.n_envs
        return steps, {"train/gain_over_expert": float(mean_return), **model.logger.name_to_value}


def _build_model(settings: Settings, scenario: Scenario) -> MaskablePPO:
    """One rollout is one whole episode in each environment."""
    episodes = settings.episodes_a_round(scenario)
    steps = episodes * scenario.num_subchannels
    minibatches = max(1, round(steps / settings.batch_size))
    model = MaskablePPO(
        SharedPolicy,
        OFDMVecEnv(episodes, scenario),
        n_steps=scenario.num_subchannels,
        batch_size=-(-steps // minibatches),
        n_epochs=settings.epochs,
        gamma=1.0,
        gae_lambda=settings.gae_lambda,
        ent_coef=settings.entropy_bonus,
        vf_coef=0.25,
        device="cpu",
    )
    model.set_logger(Logger(folder=None, output_formats=[]))
    return model
