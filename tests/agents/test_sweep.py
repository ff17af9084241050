import contextlib
import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import DQN

from helpers import ROOT
from ofdm_agents import benchmark, sweep
from ofdm_agents.cli import main
from ofdm_agents.evaluation import runner
from ofdm_agents.evaluation import sweep as sweep_module
from ofdm_agents.evaluation.sweep_result import axis_label
from ofdm_gym import InputError, OFDMEnv, get_scenario

OPTIONS = {"num_problems": 6, "seed": 3, "power_budget": 1.5}


@pytest.fixture(scope="module")
def users():
    return sweep({"=$x_": "dual"}, "tiny", over={"num_users": np.array([3, 1, 2])}, **OPTIONS)


def rows_of(folder):
    with Path(folder, "sweep.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_each_point_is_the_benchmark_with_the_same_options(users):
    assert users.values == [3, 1, 2]
    for count, result in zip(users.values, users.results, strict=True):
        alone = benchmark("dual", "tiny", num_users=count, **OPTIONS)
        assert result.problem_hash == alone.problem_hash
        assert result["=$x_"].score == alone["dual"].score
        assert f"{alone['dual'].score:.2f} [" in str(users)


def test_the_plot_has_a_line_and_a_band_for_each_method_and_the_bound(users):
    (axes,) = (figure := users.plot()).axes
    results = [users.results[at] for at in (1, 2, 0)]
    _, line, bound = axes.lines
    assert line.get_xydata().tolist() == [[n, r["=$x_"].score] for n, r in enumerate(results, 1)]
    assert bound.get_ydata().tolist() == [result.bound.mean() for result in results]
    band = axes.collections[1].get_paths()[0].vertices
    assert set(band[band[:, 0] == 2, 1]) == set(results[1]["=$x_"].score_interval)
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["upper bound", "zhao-wang", "=$x_"]
    assert axes.get_xlabel() == "number of users"
    assert "(bits/symbol)" in axes.get_ylabel()
    with pytest.raises(InputError, match="Did you mean 'outage'"):
        users.plot("outages")


def test_saving_writes_a_row_for_each_point_and_method_and_keeps_old_files(users):
    users.save("out")
    rows = rows_of("out")
    assert [(row["num_users"], row["method"]) for row in rows] == [
        (count, name) for count in "312" for name in ("zhao-wang", "'=$x_")
    ]
    summary = users.results[0]["=$x_"]
    numbers = [float(rows[1][key]) for key in ("score", "score_low", "score_high", "outage")]
    assert numbers == [summary.score, *summary.score_interval, summary.outage]
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in Path("out/sweep.pdf").read_bytes()
    Path("out/sweep.csv").unlink()
    with pytest.raises(InputError, match="exists"):
        users.save("out")
    assert sorted(path.name for path in Path("out").iterdir()) == ["sweep.pdf", "sweep.png"]


@pytest.mark.parametrize(
    ("over", "labels"),
    [
        ({"fading": ["TDL-A", "EPA"]}, ["TDL-A", "EPA"]),
        ({"min_rates": [(1, 2, 3), 4]}, ["[1, 2, 3]", "4"]),
        ({"channels": np.ones((2, 1, 3, 4))}, ["array 1", "array 2"]),
    ],
)
def test_values_may_be_names_or_lists_and_intervals_may_be_absent(over, labels):
    result = sweep([], "tiny", over=over, num_problems=1)
    assert [text.get_text() for text in result.plot().axes[0].get_xticklabels()] == labels
    assert result.curves()["zhao-wang"].intervals == [None, None]


def test_default_methods_are_those_that_suit_every_point():
    methods = sweep_module.plan_sweep("paper", {"num_users": [2, 8]}, {}).default_methods()
    assert "dual" in methods
    assert "exact" not in methods


def test_a_sweep_of_schedulers_keeps_the_notes_and_has_no_bound():
    result = sweep([], "rush", over={"loss_price": [5, 10]}, num_slots=5, num_problems=2)
    assert "at loss_price=5: Score = throughput (bit/s/Hz) - 5 x loss" in str(result)
    assert str(result).count("constants tuned for another scenario") == 1
    assert len(result.plot().axes[0].lines) == len(result.results[0].scores)


def test_the_objective_and_the_metrics_reach_the_plot_and_the_csv():
    def worst(outcome):
        return outcome.rates.min(axis=1)

    metrics = {"score": lambda outcome: outcome.rates.max(axis=1), "$least$": worst}
    result = sweep([], "tiny", over={"snr_gap": [2]}, objective=worst, metrics=metrics, **OPTIONS)
    (axes,) = result.plot().axes
    assert (axes.get_ylabel(), len(axes.lines)) == ("worst", 1)
    assert result.curves("$least$") == result.curves()
    result.save("out")
    (row,) = rows_of("out")
    assert float(row["$least$_low"]) == float(row["score_low"]) < float(row["metric score_low"])
    assert "bound" not in row


def test_a_model_of_one_size_is_refused_before_any_work():
    model = DQN("MultiInputPolicy", OFDMEnv("tiny", num_users=2), buffer_size=1)
    methods = [lambda problem: pytest.fail("a method ran"), model]
    with pytest.raises(InputError, match="users"):
        sweep(methods, "tiny", over={"num_users": [2, 3]})


def test_ray_is_connected_once(monkeypatch):
    addresses = []

    def workers(address):
        addresses.append(address)
        return contextlib.nullcontext(map)

    for module in (sweep_module, runner):
        monkeypatch.setattr(module, "workers", workers)
    sweep([], "tiny", over={"num_users": [1, 2]}, num_problems=1, ray="local")
    assert addresses == ["local", "auto", "auto"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"over": {"num_users": [2, 0]}}, "at num_users=0: .*at least 1"),
        ({"over": {"num_users": [2, 3]}, "min_rates": [1, 2]}, "at num_users=3"),
        ({"over": {"num_user": [2]}}, "Did you mean 'num_users'"),
        ({"over": {"num_users": [2, 2]}}, "twice"),
        ({"over": {"num_users": []}}, "no values"),
        ({"over": {"fading": "EPA"}}, "must be a list"),
        ({"over": {"num_users": [2], "fading": ["EPA"]}}, "one attribute"),
        ({"over": {"num_users": [2]}, "num_users": 3}, "both swept and given"),
        ({"over": {"num_users": [2]}, "colour": 3}, "colour"),
        ({"over": {"num_users": [2]}, "tune": True}, "only schedulers"),
        ({"over": {"num_users": [2]}, "scenario": get_scenario().sample(1)}, "your own batch"),
    ],
)
def test_bad_input_is_refused_before_any_work(keywords, message):
    with pytest.raises(InputError, match=message):
        sweep(lambda problem: pytest.fail("a method ran"), **keywords)


@pytest.mark.parametrize(
    ("name", "label"),
    [("delay_spread_ns", "delay spread (ns)"), ("power_budget", "power budget (W)")],
)
def test_axes_have_units(name, label):
    assert axis_label(name) == label


def test_the_command(users, capsys):
    line = "sweep dual --only --scenario tiny:power_budget=1.5 --problems 6 --seed 3 --out out"
    assert main([*line.split(), "--over", "num-users=3,1,2"]) == 0
    scores = [row.score for result in users.results for row in result.summary.values()]
    assert [float(row["score"]) for row in rows_of("out")] == scores
    assert "num_users=3" in capsys.readouterr().out
    assert main([*line.split(), "--over", "num_users=2"]) == 2
    assert not capsys.readouterr().out


def test_the_example(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", "--users", "2", "3", "--problems", "3"])
    runpy.run_path(str(ROOT / "examples" / "sweep_users.py"), run_name="__main__")
    assert all(float(row["score_low"]) < float(row["score_high"]) for row in rows_of("users"))
    assert len(list(Path("users").iterdir())) == 5
