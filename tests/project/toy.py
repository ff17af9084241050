"""A whole environment in one file: in each slot, give the whole band to one user."""

import dataclasses
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from torch import Tensor, nn

import ofdm_agents
import ofdm_gym
from ofdm_agents.datasets.recorder import AnyRecorder, Recorder
from ofdm_agents.evaluation.actors import Method
from ofdm_agents.evaluation.evaluator import Evaluator
from ofdm_agents.training.trainer import Trainer
from ofdm_gym.common.checks import Array, as_indices
from ofdm_gym.common.instances import Instance
from ofdm_gym.common.seeding import Seed, as_generator
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.scenario import BaseScenario
from ofdm_gym.envs.simulator import Batch, Simulator
from ofdm_gym.envs.single_env import SingleEnv
from ofdm_gym.envs.vector_env import BatchedEnv

ENV_ID = "Toy-v0"
DEFAULTS = {"action_mode": "user", "reward": "score", "objective": None, "render_mode": None}


@dataclasses.dataclass(frozen=True, eq=False)
class Fading(Instance):
    env_id, gains_ndim = ENV_ID, 3
    gains: Array  # (T, K, N)


@dataclasses.dataclass(frozen=True, eq=False)
class ToyScenario(BaseScenario[Fading]):
    env_id = ENV_ID
    name: str = "toy"
    num_users: int = 3
    num_subchannels: int = 1
    num_slots: int = 4

    def sample(self, count: int | None = None, seed: Seed = None) -> Fading:
        size = count or 1, self.num_slots, self.num_users, self.num_subchannels
        batch = Fading(as_generator(seed).exponential(10.0, size))
        return batch if count else batch[0]


class Episodes:
    def __init__(self, fading: Fading) -> None:
        self.offered = np.log2(1 + fading.gains).sum(axis=3)  # (B, T, K) bits/symbol
        self.served = np.zeros_like(self.offered)
        self.steps_left: int = self.offered.shape[1]


class ToySimulator(Simulator[ToyScenario, Fading, Episodes]):
    scenario_type, presets = ToyScenario, {"toy": ToyScenario()}
    instance_type, instance_option = Fading, "fading"
    action_modes, rewards, truncates = ("user",), ("score",), False

    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        users = self.scenario.num_users
        return spaces.Dict(rate=spaces.Box(0, 999, (users,))), spaces.Discrete(users)

    def start(self, instances: Fading) -> Episodes:
        return Episodes(instances)

    def observe(self) -> tuple[Batch, Batch]:
        return {"rate": self.episodes.offered[:, -self.episodes.steps_left].astype(np.float32)}, {}

    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        episodes = self.episodes
        users = as_indices("actions", actions, (self.count,), 0, self.scenario.num_users)
        chosen = np.arange(self.count), -episodes.steps_left, users
        episodes.served[chosen] = episodes.offered[chosen]
        episodes.steps_left -= 1
        return self.observe()[0], episodes.served[chosen], {}

    def outcome(self, episodes: Episodes) -> Outcome:
        return Outcome(episodes.served.mean(axis=1), episodes.served.sum(axis=(1, 2)))


class ToyEnv(SingleEnv):
    simulator_type = ToySimulator

    def __init__(self, scenario: str | ToyScenario = "toy", **keywords: Any) -> None:
        settings = {name: keywords.pop(name, value) for name, value in DEFAULTS.items()}
        super().__init__(keywords, scenario=scenario, **settings)


class ToyVectorEnv(BatchedEnv):
    simulator_type = ToySimulator

    def __init__(self, num_envs: int, scenario: str | ToyScenario = "toy", **keywords: Any) -> None:
        settings = {name: keywords.pop(name, value) for name, value in DEFAULTS.items()}
        mode = keywords.pop("autoreset_mode", "NextStep")
        super().__init__(num_envs, mode, True, keywords, scenario=scenario, **settings)


class ToyEvaluator(Evaluator[ToyScenario, Fading, Method]):
    env_id, baselines, references = ENV_ID, ("best", "first"), ("best",)

    def load(self, method: Method, scenario: ToyScenario) -> Method:
        if not isinstance(method, str):
            return method
        weight = method == "best"
        return lambda observations: (weight * observations["rate"]).argmax(axis=1)


class Network(nn.Module):
    def __init__(self, users: int, width: int, depth: int) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        self.layers = nn.Sequential(nn.Linear(users, width), nn.ReLU(), nn.Linear(width, users + 1))

    def forward(self, observations: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        output = self.layers(observations["rate"] - 3)
        return output[:, 1:], output[:, 0]


class ToyTrainer(Trainer[ToyScenario]):
    env_id, cloned_modes = ENV_ID, ("user",)

    def new_network(
        self, observation_space: Any, action_space: Any, *, width: int, depth: int
    ) -> nn.Module:
        return Network(int(action_space.n), width, depth)


class ToyTools(ofdm_agents.Tools):
    env_id = ENV_ID
    training_defaults: ClassVar = {"gae_lambda": 0.0, "learning_rate": 0.01}

    def evaluator(self) -> ToyEvaluator:
        return ToyEvaluator()

    def trainer(self) -> ToyTrainer:
        return ToyTrainer()

    def recorder_type(self) -> type[AnyRecorder]:
        return Recorder


ofdm_gym.register(ENV_ID, f"{__name__}:ToyEnv", f"{__name__}:ToyVectorEnv")
ofdm_agents.register(ToyTools())
