"""The multi-cell model and its baselines, against plain loops and theory."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import j0

import ofdm_gym
from helpers import assert_same
from ofdm_gym import MultiCellTrace, OFDMMultiCellEnv, get_scenario, make_multicell_baseline
from ofdm_gym.multicell import layouts
from ofdm_gym.multicell.baselines.catalogue import RULES
from ofdm_gym.multicell.rollout import roll_out

C, K, N, T = 4, 3, 5, 6
SIZE = {"num_cells": C, "num_users": K, "num_subchannels": N, "num_slots": T}


def random_trace(seed=0):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-1, 2, (1 + T, C, K, C, N))
    gains[:, range(C), :, range(C)] *= 100
    return MultiCellTrace(gains, rng.choice([0, 0.5, 3, 30], (C, K)))


def random_grants(rng):
    return {"owner": rng.integers(K + 1, size=(C, N)), "power": rng.uniform(0, 2.5, (C, N))}


def plain_power(owner, power):
    power = np.where(owner < K, power, 0.0)
    return np.array([row * min(1, N / max(row.sum(), 1e-9)) for row in power])


def plain_rates(gains, owner, power):
    rates = np.zeros((C, K))
    for c, n in itertools.product(range(C), range(N)):
        if (k := owner[c, n]) < K:
            noise = 1 + sum(gains[c, k, j, n] * power[j, n] for j in range(C) if j != c)
            rates[c, k] += math.log2(1 + min(gains[c, k, c, n] * power[c, n] / noise, 1000))
    return rates


def plain_earnings(rates, before, min_rates):
    """Each cell's reward: progress toward a minimum is paid as it is made."""
    earnings = rates.sum(axis=1) / N
    for c, k in zip(*np.nonzero(min_rates), strict=True):
        old, new = (min(x / min_rates[c, k], T) for x in (before[c, k], before[c, k] + rates[c, k]))
        earnings[c] += 10 * (new - old - 1) / K
    return earnings


def test_a_plain_loop_gives_the_same_rates_and_return():
    trace, rng = random_trace(), np.random.default_rng(1)
    env = OFDMMultiCellEnv(action_mode="grants", **SIZE)
    env.reset(options={"trace": trace})
    total, delivered = 0.0, np.zeros((C, K))
    for slot in range(T):
        action = random_grants(rng)
        _, reward, terminated, truncated, info = env.step(action)
        rates = plain_rates(trace.gains[1 + slot], action["owner"], plain_power(**action))
        np.testing.assert_allclose(info["rates"], rates, rtol=1e-12)
        assert (terminated, truncated) == (False, slot == T - 1)
        total, delivered = total + reward, delivered + rates
    pairs = zip(delivered.ravel() / T, trace.min_rates.ravel(), strict=True)
    shortfalls = [max(0, 1 - rate / least) if least else 0 for rate, least in pairs]
    score = delivered.sum() / (T * C * N) - 10 * np.mean(shortfalls)
    assert total == pytest.approx(T * score)
    assert env.simulator.episodes.outcome().score == pytest.approx([score])


@pytest.mark.parametrize("credit", ["team", "own", "difference"])
def test_credit_matches_a_plain_loop(credit):
    trace, rng = random_trace(), np.random.default_rng(2)
    env = ofdm_gym.multicell_parallel_env(credit=credit, action_mode="grants", **SIZE)
    env.reset(options={"trace": trace})
    delivered = np.zeros((C, K))
    for gains in trace.gains[1:]:
        action = random_grants(rng)
        parts = {f"cell_{c}": {key: x[c] for key, x in action.items()} for c in range(C)}
        rewards = env.step(dict(reversed(parts.items())))[1]
        power = plain_power(**action)
        rates = plain_rates(gains, action["owner"], power)
        own = plain_earnings(rates, delivered, trace.min_rates)
        expected = np.full(C, own.mean()) if credit == "team" else own.copy()
        for c in range(C if credit == "difference" else 0):
            silent = plain_rates(gains, action["owner"], power * (np.arange(C) != c)[:, None])
            gained = plain_earnings(silent, delivered, trace.min_rates) - own
            expected[c] -= np.delete(gained, c).sum()
        np.testing.assert_allclose(list(rewards.values()), expected, atol=1e-9)
        delivered += rates


def test_weights_give_a_subchannel_to_the_highest_weighted_rate_that_the_cell_measures():
    trace, rng = random_trace(), np.random.default_rng(3)
    env = OFDMMultiCellEnv(action_mode="weights", **SIZE)
    env.reset(options={"trace": trace})
    last = np.ones((C, N))
    for gains in trace.gains[1:]:
        action = rng.uniform(-1, 0.5, (C, K + N))
        owner = np.zeros((C, N), int)
        power = plain_power(owner, (1 + action[:, K:]) ** 3)
        for c, n in itertools.product(range(C), range(N)):
            noise = 1 + np.delete(gains[c, :, :, n] * last[:, n], c, axis=1).sum(axis=1)
            rates = np.log2(1 + np.minimum(gains[c, :, c, n] * power[c, n] / noise, 1000))
            owner[c, n] = np.argmax(np.exp(3 * action[c, :K]) * rates)
        np.testing.assert_allclose(env.step(action)[4]["rates"], plain_rates(gains, owner, power))
        last = power


def test_the_observation_matches_a_plain_loop():
    trace, action = random_trace(), random_grants(np.random.default_rng(4))
    env = OFDMMultiCellEnv(action_mode="grants", num_neighbours=2, **SIZE)
    env.reset(options={"trace": trace})
    observation, *_, info = env.step(action)
    seen = {key: 10 ** (x / 10) if key.endswith("_db") else x for key, x in observation.items()}
    (first, last, now), power = trace.gains[:3], plain_power(**action)
    met = np.where(trace.min_rates > 0, info["rates"] / np.maximum(trace.min_rates, 1e-9), T)
    backlog = 1 - np.minimum(met, T)

    def check(key, index, expected):
        np.testing.assert_allclose(seen[key][index], expected, rtol=1e-4, atol=1e-6, err_msg=key)

    for key, expected in {"backlog": backlog, "power": power, "slots_left": T - 1}.items():
        check(key, ..., expected)
    check("mean_rates", ..., info["rates"])
    for c in range(C):
        *neighbours, other = sorted(set(range(C)) - {c}, key=lambda j: -first[c, :, j].sum())
        check("neighbours", c, neighbours)
        check("gain_db", c, now[c, :, c])
        check("neighbour_gain_db", c, now[c][:, neighbours])
        check("other_interference_db", c, now[c, :, other] * power[other])
        check("neighbour_power", c, power[neighbours])
        for (m, j), n in itertools.product(enumerate(neighbours), range(N)):
            k = action["owner"][j, n]
            heard = last[j, k, :, n] if k < K else np.zeros(C)
            check("neighbour_signal_db", (c, m, n), heard[j] * power[j, n])
            check("neighbour_interference_db", (c, m, n), np.delete(heard * power[:, n], j).sum())
            check("neighbour_backlog", (c, m, n), backlog[j, k] if k < K else 1 - T)
            check("leakage_db", (c, m, n), heard[c])


def test_a_cell_sees_nothing_that_it_cannot_yet_know():
    def observed(gains, slots):
        env = OFDMMultiCellEnv(action_mode="weights", **SIZE)
        observation, _ = env.reset(options={"trace": MultiCellTrace(gains, 2.0)})
        for _ in range(slots):
            observation = env.step(np.zeros((C, K + N)))[0]
        return observation

    gains, other = random_trace(0).gains, random_trace(1).gains
    for slot in range(T):
        changed = gains.copy()
        changed[slot + 2 :] = other[slot + 2 :]  # the future
        changed[slot + 1, 1:] = other[slot + 1, 1:]  # what other cells' users measure now
        before, after = observed(gains, slot), observed(changed, slot)
        assert_same(*({key: x[0] for key, x in seen.items()} for seen in (before, after)))
        assert not np.allclose(before["gain_db"][1], after["gain_db"][1])


def test_one_cell_has_the_rates_of_the_one_slot_environment():
    gains = np.random.default_rng(0).exponential(20, (4, 8))
    allocation = ofdm_gym.allocate(ofdm_gym.Problem(gains, 3.0, 8.0))
    assert allocation.feasible and (allocation.power * gains).max() < 1000
    channels = np.stack([gains, gains])[:, None, :, None]
    env = OFDMMultiCellEnv(action_mode="grants", channels=channels, min_rates=3.0)
    observation, _ = env.reset(seed=0)
    info = env.step({"owner": allocation.assignment[None], "power": allocation.power[None]})[4]
    np.testing.assert_allclose(info["rates"][0], allocation.rates)

    plain = {"factor": 1, "snr_gap_db": 0, "most_share": 4}
    grants = make_multicell_baseline("zhao-wang", constants=plain)(observation)
    np.testing.assert_allclose(grants["power"][0], allocation.power, atol=1e-4)
    np.testing.assert_array_equal(grants["owner"][0], allocation.assignment)


def test_the_gain_is_the_lead_over_the_papers_algorithm():
    scenario, trace = get_scenario("small-cells", **SIZE), random_trace()
    env = OFDMMultiCellEnv(scenario, reward="gain")
    env.reset(options={"trace": trace})
    total = sum(env.step(np.arange(C * N) % K)[1] for _ in range(T))
    paper = roll_out(make_multicell_baseline("zhao-wang", scenario), trace, scenario)
    assert total == pytest.approx(T * (env.simulator.episodes.outcome().score - paper.score).item())


@pytest.mark.parametrize("seed", range(4))
def test_wmmse_agrees_with_a_plain_wmmse(seed):
    gains = np.random.default_rng(seed).exponential(10, (5, 5))
    h, v = np.sqrt(gains), np.ones(5)
    for _ in range(100):
        u = h.diagonal() * v / (gains @ v**2 + 1)
        w = 1 / (1 - u * h.diagonal() * v)
        v = np.clip(w * u * h.diagonal() / (gains.T @ (w * u**2)), 0, 1)
    env = OFDMMultiCellEnv(channels=np.stack([gains, gains])[:, :, None, :, None], min_rates=0)
    grants = make_multicell_baseline("wmmse+fresh")(env.reset(seed=0)[0])
    np.testing.assert_allclose(grants["power"][:, 0], v**2, atol=1e-3)


def test_wmmse_in_one_cell_is_water_filling():
    gains = np.array([[0.2, 0.6, 1.0, 3.0, 9.0]])
    env = OFDMMultiCellEnv(channels=np.stack([gains, gains])[:, None, :, None], min_rates=0)
    power = make_multicell_baseline("wmmse+fresh")(env.reset(seed=0)[0])["power"][0]
    expected = ofdm_gym.allocate(ofdm_gym.Problem(gains, 0.0, 5.0)).power
    np.testing.assert_allclose(power, expected, atol=1e-3)


def test_knowing_more_scores_more():
    scenario = get_scenario("small-cells", num_slots=40)
    traces = scenario.sample(8, seed=0)
    names = "max-rate", "deficit-weighted", "pricing", "best-response+fresh"
    scores = [roll_out(make_multicell_baseline(n), traces, scenario).score.mean() for n in names]
    assert np.all(np.diff(scores) > [0.5, 2, 0.3])


@pytest.mark.parametrize("name", RULES)
def test_a_baseline_treats_the_episodes_of_a_batch_apart(name):
    """As the tuner needs: with a column of constants, each episode follows its own."""
    scenario = get_scenario("small-cells", num_neighbours=2, **SIZE)
    traces, rule = scenario.sample(2, seed=0), RULES[name]
    choices = [{key: c.start + by * c.step for key, c in rule.tunable.items()} for by in (0, 1)]
    together = rule({key: np.array([[one[key]] for one in choices]) for key in rule.tunable})
    alone = [roll_out(rule(choices[i]), traces[i], scenario).score.item() for i in range(2)]
    np.testing.assert_allclose(roll_out(together, traces, scenario).score, alone, atol=1e-3)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("gain", [0.0, 1e60])
def test_baselines_survive_extreme_gains(name, gain):
    gains = random_trace().gains.copy()
    gains[:, :2, :2] = gains[:, 3] = gain
    scenario, trace = get_scenario("small-cells", **SIZE), MultiCellTrace(gains, 4.0)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        assert np.isfinite(roll_out(make_multicell_baseline(name), trace, scenario).score)


def test_the_link_budget_and_the_doppler_are_as_stated():
    ring = {"min_distance_m": 20, "max_distance_m": 20, "shadowing_std_db": 0}
    gains = get_scenario("small-cells", num_cells=1, **ring).sample(100, seed=0).gains
    snr_db = 24 - (140.7 + 36.7 * math.log10(0.02)) + 95
    assert 10 * math.log10(gains.mean()) == pytest.approx(snr_db, abs=0.1)
    correlation = np.corrcoef(gains[:, 1:].ravel(), gains[:, :-1].ravel())[0, 1]
    doppler_hz = 3 / 3.6 * 3.5e9 / 299_792_458
    assert correlation == pytest.approx(j0(2 * math.pi * doppler_hz * 0.01) ** 2, abs=0.01)


@pytest.mark.parametrize("cells", [1, 2, 7, 12, 19])
def test_hexagonal_users_have_the_distribution_of_dropping_them_everywhere(cells):
    rng = np.random.default_rng(0)
    metres = layouts.hexagonal_distances(rng, (500, cells, 2), 500.0, 35.0)
    nearest = metres.min(axis=3)
    assert nearest.min() >= 35 and nearest.max() <= 500 / math.sqrt(3)
    inner_share = math.pi * (150**2 - 35**2) / (math.sqrt(3) / 2 * 500**2 - math.pi * 35**2)
    assert (nearest < 150).mean() == pytest.approx(inner_share, abs=0.04)
    if cells in (7, 19):  # The wrap leaves no site farther than a corner of the cluster.
        assert metres.max() <= 500 * math.sqrt(cells / 3)
    gains = layouts.attach_to_strongest(1 / metres)
    assert (gains.argmax(axis=3) == np.arange(cells)[:, None]).all()
    np.testing.assert_array_equal(np.sort(gains), np.sort(1 / metres))
