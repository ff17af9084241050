"""d3rlpy's behaviour cloning, on one of our datasets. Needs `d3rlpy`: see docs/libraries.md."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import d3rlpy
import gymnasium
import numpy as np

import ofdm_agents


def flatten(observations: dict[str, np.ndarray], batch_axes: int) -> np.ndarray:
    """d3rlpy takes vectors. Sorted keys are also the order of Gymnasium's `FlattenObservation`."""
    parts = [observations[key] for key in sorted(observations)]
    return np.concatenate([part.reshape(*part.shape[:batch_axes], -1) for part in parts], axis=-1)


def as_replay_buffer(dataset: Any) -> d3rlpy.dataset.ReplayBuffer:
    """For a dataset of either environment whose actions are picks of `OFDM-v0`, or weights."""
    played = dataset.episodes(0, len(dataset))
    observations = flatten(played.observations, batch_axes=2)
    actions = played.actions.reshape(*played.rewards.shape, -1)
    rewards, terminated = played.rewards[..., None].astype(np.float32), played.terminations.any()
    if terminated:
        observations = observations[:, :-1]
    else:  # d3rlpy takes a truncated episode's last row only as a next observation.
        actions, rewards = (np.pad(rows, ((0, 0), (0, 1), (0, 0))) for rows in (actions, rewards))
    episodes = [
        d3rlpy.dataset.Episode(*rows, terminated=bool(terminated))
        for rows in zip(observations, actions, rewards, strict=True)
    ]
    return d3rlpy.dataset.create_infinite_replay_buffer(episodes)


def report(learner: Any, episodes: int = 200) -> None:
    env = gymnasium.make("ofdm_gym:OFDM-v0", scenario="tiny", action_mode="user")
    total = 0.0
    for seed in range(episodes):
        observation, terminated = env.reset(seed=seed)[0], False
        while not terminated:
            (action,) = learner.predict(flatten(observation, batch_axes=0)[None])
            observation, reward, terminated, _, _ = env.step(action)
            total += float(reward)
    print(f"gain over the expert: {total / episodes:+.3f} bit/s/Hz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=10_000)
    steps = parser.parse_args().steps
    d3rlpy.seed(0)

    with tempfile.TemporaryDirectory() as folder:
        # d3rlpy has no masks, and with one action a user every action is legal.
        name = ofdm_agents.create_dataset(
            2000, Path(folder, "expert.npz"), scenario="tiny", action_mode="user"
        )
        buffer = as_replay_buffer(ofdm_agents.load_dataset(name))
    learner = d3rlpy.algos.DiscreteBCConfig(beta=0.0).create()
    learner.build_with_dataset(buffer)
    report(learner)
    learner.fit(
        buffer,
        n_steps=steps,
        n_steps_per_epoch=steps,
        logger_adapter=d3rlpy.logging.NoopAdapterFactory(),
        show_progress=False,
    )
    report(learner)


if __name__ == "__main__":
    main()
