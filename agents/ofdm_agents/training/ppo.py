"""A round of Stable-Baselines3's PPO, on one of our policies."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor, nn
from torch.optim import Optimizer

from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_agents.policies.base import ActionDistribution, BasePolicy
from ofdm_agents.training.settings import Settings
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.registry import make_env
from ofdm_gym.envs.scenario import AnyScenario

Head = Callable[[Any], tuple[ActionDistribution, Tensor]]  # from observations, with the values

_VALUES_PER_ROUND = 2**27  # keeps a round's observations to about 1 GB at any size


class PPOLearner:
    """SB3 ties a model to one problem size, so each scenario has its own model.

    They take turns, and all update the same network through the same optimiser. Every round starts
    with a reset.

    Args:
        return_tag: TensorBoard's name for the mean of a rollout's summed rewards.
    """

    def __init__(self, models: Sequence[Any], return_tag: str) -> None:
        self.models, self.return_tag = models, return_tag

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        model = self.models[number % len(self.models)]
        model.env.unwrapped.env.np_random = rng
        mean_return = self.update(model, reset=True).sum(axis=0).mean()
        metrics = {self.return_tag: float(mean_return), **model.logger.name_to_value}
        return model.n_steps * model.n_envs, metrics

    def update(self, model: PPO, reset: bool) -> Array:
        """Collect one rollout and learn from it. Returns its (steps, copies) rewards."""
        model.learn(1, log_interval=None, reset_num_timesteps=reset)  # type: ignore[arg-type]
        return model.rollout_buffer.rewards


class _NoFeatures(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Space) -> None:
        super().__init__(observation_space, features_dim=1)


class _ActorCritic(ActorCriticPolicy):
    """Leaves SB3's own layers empty, and takes actions and values from `head`."""

    def __init__(self, *arguments: Any, network: nn.Module, head: Head, **options: Any) -> None:
        options |= {"net_arch": [], "features_extractor_class": _NoFeatures}
        super().__init__(*arguments, **options)
        self.network, self._head = network, head

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self._head(obs)
        actions = distribution.mode() if deterministic else distribution.sample()
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, values = self._head(obs)
        return values, distribution.log_prob(actions).flatten(), distribution.entropy()

    def predict_values(self, obs: Any) -> Tensor:
        return self._head(obs)[1]


def episode_envs(
    scenario: AnyScenario, settings: Settings, objective: Objective | None
) -> tuple[OFDMVecEnv, int]:
    """Enough environments for a round of one whole episode in each, and an episode's length."""
    env = make_env(scenario.env_id, scenario)
    env.reset(seed=0)
    length, values = env.simulator.episodes.steps_left, spaces.flatdim(env.observation_space)
    count = max(2, min(settings.round_steps, _VALUES_PER_ROUND // values) // length)
    return OFDMVecEnv(count, scenario, **({"objective": objective} if objective else {})), length


def build_model(
    envs: VecEnv,
    n_steps: int,
    settings: Settings,
    policy: BasePolicy,
    optimiser: Optimizer,
    head: Head | None = None,
    **options: Any,
) -> PPO:
    """A PPO whose rollout is `n_steps` in each copy of `envs`. `options` go to the algorithm."""
    head = head or functools.partial(policy.distribution, noise=settings.exploration or 1.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")  # nearly even
        warnings.filterwarnings("ignore", "You are trying to run PPO on the GPU")
        model = PPO(
            _ActorCritic,
            envs,
            learning_rate=lambda _: optimiser.param_groups[0]["lr"],  # The training loop sets it.
            n_steps=n_steps,
            batch_size=minibatch_size(n_steps * envs.num_envs, settings.batch_size),
            n_epochs=settings.epochs,
            gamma=settings.gamma,
            gae_lambda=settings.gae_lambda,
            ent_coef=settings.entropy_bonus,
            policy_kwargs={
                "network": policy.network,
                "head": head,
                "optimizer_class": lambda *_, **__: optimiser,
            },
            device=policy.device,
            **{**options, **(settings.ppo_kwargs or {})},
        )
    model.set_logger(Logger(folder=None, output_formats=[]))
    return model


def minibatch_size(steps: int, wanted: int) -> int:
    """Choose a size near `wanted` that splits `steps` about evenly, with no minibatch of one step.

    A minibatch's advantages are divided by their standard deviation, which needs two steps or more.
    """
    size = -(-steps // max(1, round(steps / wanted)))
    while steps % size == 1:
        size += 1
    return size
