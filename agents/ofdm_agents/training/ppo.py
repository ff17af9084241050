"""A round of one of Stable-Baselines3's PPOs."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

from ofdm_agents.training.learning import Network, Optimiser
from ofdm_agents.training.settings import Settings
from ofdm_gym.common.checks import Array


class PPOLearner:
    """SB3 ties a model to one problem size, so each scenario has its own model.

    They take turns, and all update the same network through the same optimiser. So a model's
    policy must keep all its weights in its `network`. Every round starts with a reset.

    Args:
        return_tag: TensorBoard's name for the mean of a rollout's summed rewards.
    """

    def __init__(
        self, models: Sequence[Any], network: Network, optimiser: Optimiser, return_tag: str
    ) -> None:
        self.models, self._optimiser, self.return_tag = models, optimiser, return_tag
        for model in models:
            model.policy.network, model.policy.optimizer = network, optimiser

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        model = self.models[number % len(self.models)]
        model.env.unwrapped.env.np_random = rng
        mean_return = self.update(model, reset=True).sum(axis=0).mean()
        metrics = {self.return_tag: float(mean_return), **model.logger.name_to_value}
        return model.n_steps * model.n_envs, metrics

    def update(self, model: Any, reset: bool) -> Array:
        """Collect one rollout and learn from it. Returns its (steps, copies) rewards."""
        model.learning_rate = self._optimiser.param_groups[0]["lr"]
        model._setup_lr_schedule()
        model.learn(1, log_interval=None, reset_num_timesteps=reset)
        return model.rollout_buffer.rewards


def build_model(
    algorithm: type, policy: type, envs: VecEnv, n_steps: int, settings: Settings, **options: Any
) -> Any:
    """A PPO or MaskablePPO whose rollout is `n_steps` in each copy of `envs`.

    `options` go to the algorithm.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")  # nearly even
        model = algorithm(
            policy,
            envs,
            n_steps=n_steps,
            batch_size=minibatch_size(n_steps * envs.num_envs, settings.batch_size),
            n_epochs=settings.epochs,
            gamma=settings.gamma,
            gae_lambda=settings.gae_lambda,
            ent_coef=settings.entropy_bonus,
            device="cpu",
            **options,
        )
    model.set_logger(Logger(folder=None, output_formats=[]))
    return model


def minibatch_size(steps: int, wanted: int) -> int:
    """A size near `wanted` that splits `steps` about evenly, and never leaves one step over.

    The advantages of a minibatch are divided by their deviation, which one step does not have.
    """
    size = -(-steps // max(1, round(steps / wanted)))
    while steps % size == 1:
        size += 1
    return size
