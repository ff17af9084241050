"""RLlib's PPO with action masks and remote environment runners. Needs the extra `ray`."""

import argparse
from typing import Any

import gymnasium
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune import register_env

import ofdm_agents


class MaskedModule(TorchRLModule, ValueFunctionAPI):
    def setup(self) -> None:
        spaces: Any = self.observation_space
        inputs, actions = spaces["observations"].shape[0], spaces["action_mask"].shape[0]
        self.body = torch.nn.Sequential(torch.nn.Linear(inputs, 128), torch.nn.Tanh())
        self.actor, self.critic = torch.nn.Linear(128, actions), torch.nn.Linear(128, 1)

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        observation = batch[Columns.OBS]
        logits = self.actor(self.body(observation["observations"]))
        is_taken = observation["action_mask"] == 0
        return {Columns.ACTION_DIST_INPUTS: logits.masked_fill(is_taken, -1e9)}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        return self.critic(self.body(batch[Columns.OBS]["observations"])).squeeze(-1)


def make_env(options: dict[str, Any]) -> gymnasium.Env:
    return ofdm_agents.MaskInObservation(gymnasium.make("ofdm_gym:OFDM-v0", **options))


def count_invalid_picks(*, episode: Any, metrics_logger: Any, **_: Any) -> None:
    count = sum(info["invalid_action"] for info in episode.get_infos())
    metrics_logger.log_value("invalid_picks", count, reduce="sum")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=20)
    parser.add_argument("--runners", type=int, default=2)
    options = parser.parse_args()

    ofdm_agents.start_local_ray(num_cpus=options.runners)  # On a cluster: ray.init(address)
    register_env("ofdm", make_env)
    algorithm = (
        PPOConfig()
        .environment("ofdm", env_config={"scenario": "tiny"})
        .env_runners(num_env_runners=options.runners, batch_mode="complete_episodes")
        .rl_module(rl_module_spec=RLModuleSpec(MaskedModule))
        .training(gamma=1.0, lambda_=0.8, lr=1e-3, train_batch_size_per_learner=1024, num_epochs=4)
        .callbacks(on_episode_end=count_invalid_picks)
        .build_algo()
    )
    for _ in range(options.iterations):
        played = algorithm.train()["env_runners"]
        gain, invalid_picks = played["episode_return_mean"], played["invalid_picks"]
        print(f"gain over the expert: {gain:+.3f} bit/s/Hz, invalid picks: {invalid_picks:.0f}")
    algorithm.stop()
    ray.shutdown()


if __name__ == "__main__":
    main()
