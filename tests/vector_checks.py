"""The comparison that both native vector environments must pass."""

import numpy as np
from gymnasium.vector import AutoresetMode

from helpers import assert_same


def assert_steps_like(native, looped, steps=30):
    """Compare with a `SyncVectorEnv` of single environments, through several episodes."""
    assert native.autoreset_mode == native.metadata["autoreset_mode"] == looped.autoreset_mode
    assert native.observation_space == looped.observation_space
    assert native.action_space == looped.action_space
    seeds = [7 * index for index in range(native.num_envs)]
    assert_same(native.reset(seed=seeds), looped.reset(seed=seeds))
    native.action_space.seed(0)
    infos, ends = [], 0
    for _ in range(steps):
        actions = native.action_space.sample()
        (*ours, info), (*theirs, expected) = native.step(actions), looped.step(actions)
        assert_same(ours, theirs)
        ended = np.any(theirs[2] | theirs[3])
        if ended and "action_mask" in expected and looped.autoreset_mode == AutoresetMode.NEXT_STEP:
            expected["action_mask"][:] = 1  # The next action is ignored, so each is allowed.
        infos.append((info, expected))
        ends += ended
    assert ends >= 2
    assert_same(*zip(*infos, strict=True))  # No later step wrote into an info or a final_obs.
