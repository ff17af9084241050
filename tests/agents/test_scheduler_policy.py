import numpy as np
import pytest

from helpers import run_python
from ofdm_agents import benchmark, export_onnx, load_policy
from ofdm_gym import InputError, OFDMEnv, OFDMSchedulerEnv, OFDMSchedulerVectorEnv, get_scenario


@pytest.fixture(scope="module")
def policy():
    return load_policy("pretrained-scheduler")


def observations_after(policy, slots, **overrides):
    envs = OFDMSchedulerVectorEnv(3, **overrides)
    observations, _ = envs.reset(seed=0)
    for _ in range(slots):
        observations = envs.step(policy(observations))[0]
    return observations


def test_pretrained_means_the_scheduler_here():
    policy = load_policy("pretrained-forecast")
    result = benchmark({"named": "pretrained", "loaded": policy}, "rush", num_problems=2)
    assert result["named"].score == result["loaded"].score


def test_it_beats_predictive_on_rush(policy):
    result = benchmark({"policy": policy}, "rush", num_problems=128, seed=1)
    assert result["policy"].gain_over_predictive_interval[0] > 0


def test_relabelling_users_relabels_the_weights(policy):
    observations, order = observations_after(policy, 30), np.random.default_rng(0).permutation(12)
    relabelled = policy({key: values[:, order] for key, values in observations.items()})
    expected = policy(observations).reshape(3, 12, 4)[:, order]
    np.testing.assert_allclose(relabelled.reshape(3, 12, 4), expected, atol=1e-5)


@pytest.mark.parametrize(
    "overrides",
    [
        {"num_users": 1, "num_subchannels": 1},
        {"traffic": "video", "sinr_range_db": (-100, -100)},
        {"traffic": {"class": "video", "rate_mbps": 1e6}, "sinr_range_db": (100, 100)},
        {"report_period": 1000, "report_delay": 1000, "ack_delay": 1000},
    ],
)
def test_its_actions_are_legal_at_the_extremes(policy, overrides):
    env = OFDMSchedulerEnv(num_slots=30, **overrides)
    observation, _ = env.reset(seed=0)
    for _ in range(30):
        action = policy(observation)
        assert action in env.action_space
        observation = env.step(action)[0]


def test_a_policy_in_the_wrong_environment_says_so(policy):
    allocator, seen = load_policy("pretrained"), OFDMSchedulerEnv().reset(seed=0)[0]
    for call, message in [
        (lambda: policy(get_scenario().sample(seed=0)), "an observation of OFDMScheduler-v0"),
        (lambda: policy(OFDMEnv().reset(seed=0)[0]), "an observation of OFDMScheduler-v0"),
        (lambda: policy({key: value / 7 for key, value in seen.items()}), "rescaled"),
        (lambda: policy(seen | {"queue": seen["queue"][:3]}), "queue has shape"),
        (lambda: allocator(seen), "allocates a Problem of OFDM-v0"),
        (lambda: allocator.act(seen), "an observation of OFDM-v0"),
        (lambda: benchmark([policy], "tiny"), "is a method for OFDMScheduler-v0"),
        (lambda: benchmark([allocator], "rush"), "is a method for OFDM-v0"),
        (lambda: export_onnx(allocator, "out.onnx"), "only a policy for OFDMScheduler-v0"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_onnxruntime_gives_torchs_actions_at_two_sizes(policy):
    onnxruntime = pytest.importorskip("onnxruntime")
    assert run_python("-m", "ofdm_agents", "export") == "Wrote scheduler.onnx\n"
    session = onnxruntime.InferenceSession("scheduler.onnx")
    assert session.get_modelmeta().custom_metadata_map["format_version"] == "1"
    for scenario in ("rush", "large"):
        observations = observations_after(policy, 30, scenario=scenario)
        for batch in (observations, {key: value[:1] for key, value in observations.items()}):
            (weights,) = session.run(["weights"], batch)
            np.testing.assert_allclose(weights, policy(batch), atol=1e-5)
    with pytest.raises(InputError, match="exists"):
        export_onnx(policy, "scheduler.onnx")
