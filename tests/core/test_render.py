from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from ofdm_gym import InputError, OFDMEnv, Problem


def finish(env):
    while not env.step(env.unwrapped.expert_action())[2]:
        pass


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gains", [[[9, 1], [1, 9]], [[0, 0], [0, 0]], [[1e-6, 0], [1e12, 1]]])
def test_frames_keep_their_size_and_show_progress(gains):
    env = OFDMEnv(num_users=2, num_subchannels=2, render_mode="rgb_array")
    env.reset(options={"problem": Problem(gains, 1, 2)})
    first = env.render()
    finish(env)
    last = env.render()
    assert (first.shape, first.dtype) == (last.shape, np.uint8)
    assert (first != last).any()


def test_ansi_lists_each_users_share():
    env = OFDMEnv(num_users=2, num_subchannels=3, render_mode="ansi")
    env.reset(options={"problem": Problem([[3, 3, 1], [1, 1, 3]], 1, 3)})
    finish(env)
    title, _, first, second = env.render().splitlines()
    assert title == "sum rate 6.00 bits/symbol"
    assert (first.split(), second.split()) == (
        ["0", "2", "4.00", "1.00", "0-1"],
        ["1", "1", "2.00", "1.00", "2"],
    )


def test_human_mode_without_a_display_says_so(caplog):
    env = OFDMEnv("tiny", render_mode="human")
    env.reset(seed=0)
    env.close()
    assert "no display" in caplog.text


def test_rendering_needs_a_mode():
    env = OFDMEnv("tiny")
    env.reset(seed=0)
    with pytest.raises(InputError, match="render_mode"):
        env.render()


def test_record_video():
    pytest.importorskip("moviepy")
    env = gym.make("OFDM-v0", scenario="tiny", num_subchannels=3, render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, "videos")
    env.reset(seed=0)
    finish(env)
    env.close()
    assert next(Path("videos").glob("*.mp4")).stat().st_size > 10_000
