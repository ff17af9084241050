"""Scores that could mislead come with a warning, and an implementation loss takes effect."""

import warnings

import numpy as np
import pytest
from scipy import stats

from helpers import assert_same
from ofdm_agents import benchmark, create_dataset, load_dataset, load_results
from ofdm_gym import SCHEDULING_SCENARIOS, OFDMEnv, OFDMSchedulerEnv, Trace, get_scenario

SLOW_VIDEO = {"num_users": 2, "traffic": ["best-effort", {"class": "video", "deadline_ms": 90}]}
SMALL = {"num_users": 4, "num_subchannels": 3, "num_slots": 40, "warmup_slots": 10}


def only_user_0(observations):
    return np.zeros((len(observations["deadline"]), 13), int)


def test_a_starved_user_shows_as_left_open_and_the_table_names_the_length_that_would_do():
    result = benchmark(only_user_0, "city", num_problems=2, num_slots=80, **SLOW_VIDEO)
    result.save("out")
    assert (result["only_user_0"].loss, result["only_user_0"].left_open) == (0, 1)
    assert "deadline of 90 slots" in str(result)
    assert "num_slots=600 or more" in str(load_results("out"))
    longer = benchmark(only_user_0, "city", num_problems=2, num_slots=600, **SLOW_VIDEO)
    assert "Warning" not in str(longer)
    assert longer["only_user_0"].left_open == pytest.approx(0.15, abs=0.03)
    assert longer["only_user_0"].loss + longer["only_user_0"].left_open == pytest.approx(1)


def test_the_environment_warns_of_long_deadlines_but_not_in_its_named_scenarios():
    with pytest.warns(UserWarning, match="num_slots=2667 or more"):
        OFDMSchedulerEnv(slot_ms=0.125).reset(seed=0)
    trace = get_scenario("rush", num_slots=20).sample(seed=0)
    with pytest.warns(UserWarning, match="episode of 20"):
        OFDMSchedulerEnv().reset(options={"trace": trace})
    with warnings.catch_warnings(action="error"):
        for name in SCHEDULING_SCENARIOS:
            OFDMSchedulerEnv(name).reset(seed=0)


def test_path_gains_name_the_noise_power_and_nothing_delivered_is_not_fair():
    gains = np.random.default_rng(0).exponential(3e-11, (120, 2, 4))
    for channels in (gains, lambda rng, size: rng.exponential(3e-11, size)):
        with pytest.warns(UserWarning, match="noise_power"):
            OFDMEnv(channels=channels, min_rates=0).reset(seed=0)
        with pytest.warns(UserWarning, match="noise_power"):
            result = benchmark("edf", "city", num_problems=2, channels=channels, num_slots=60)
        assert (result["edf"].throughput, result["edf"].fairness) == (0, 0)
        assert "noise_power" in str(result)


def test_an_implementation_loss_is_so_many_db_less_sinr():
    traces = get_scenario("rush", **SMALL).sample(4, seed=0)
    weaker = Trace(traces.gains / 10**0.3, traces.arrivals, traces.deadlines, traces.luck)
    lossy = benchmark("edf", traces, implementation_loss_db=3)["edf"]
    assert lossy.score == benchmark("edf", weaker)["edf"].score
    assert lossy.throughput < benchmark("edf", traces)["edf"].throughput


def test_a_dataset_with_an_implementation_loss_replays_as_the_environment_runs():
    options = SMALL | {"implementation_loss_db": 3}
    dataset = load_dataset(create_dataset(1, "a.npz", scenario="rush", teacher="edf", **options))
    stored, env = dataset.episodes(0, 1), OFDMSchedulerEnv(**options)
    env.reset(seed=int(dataset.demonstrations(0, 1).seeds[0]))
    for action in stored.actions[0]:
        observation = env.step(action)[0]
    assert_same(observation, {key: values[0, -1] for key, values in stored.observations.items()})


def test_the_table_prints_the_scores_interval():
    result = benchmark("edf", "rush", num_problems=8, **SMALL)
    scores, row = result.scores["edf"].score[0], result["edf"]
    ends = stats.ttest_1samp(scores, 0).confidence_interval()
    assert row.score_interval == pytest.approx(list(ends))
    assert f"| {scores.mean():.3f} [{ends.low:.3f}, {ends.high:.3f}]" in str(result)
    line = next(line for line in str(result).splitlines() if line.startswith("| edf"))
    assert [float(cell) for cell in line.split("|")[5:-2]] == pytest.approx(
        [
            row.throughput,
            *100 * np.r_[row.loss, row.left_open, row.satisfied],
            row.delay_p99_ms,
            100 * row.bler,
            row.fairness,
        ],
        abs=0.051,
    )
