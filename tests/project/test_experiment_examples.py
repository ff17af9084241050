"""The examples of docs/experiments.md, at small sizes."""

import runpy
import sys
from unittest import mock

import pytest

from helpers import ROOT
from ofdm_agents import benchmark
from ofdm_agents.training import launch
from ofdm_gym.common.seeding import Stream


@pytest.fixture
def example(monkeypatch):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")

    return run


def test_the_attention_network_is_saved_loaded_and_run_at_another_size(example, capsys):
    names = example("own_network.py", "--steps=4096", "--problems=20")
    assert isinstance(names["policy"].network, names["Attention"])
    loaded = benchmark({"learned": names["policy"]}, "paper", num_problems=20)["learned"]
    assert loaded.score == names["run"].results[0]["learned"].score > 0
    assert "6 users x 96 subchannels" in (printed := capsys.readouterr().out)
    assert "| attention" in printed


def test_the_fair_policy_beats_the_sum_rate_policy_and_the_papers_algorithm(example):
    arguments = "--scenario=tiny", "--steps=24000", "--problems=300"
    result = example("own_objective.py", *arguments)["result"]
    assert result["fair policy"].gain_interval[0] > max(0, result["sum-rate policy"].gain)
    assert result["fair policy"].mean_sum_rate < result["sum-rate policy"].mean_sum_rate


def test_the_optuna_study_prunes_and_never_sees_a_test_problem(example):
    optuna = pytest.importorskip("optuna")
    with (
        mock.patch.object(
            Stream, "generator", autospec=True, side_effect=Stream.generator
        ) as draws,
        mock.patch.object(launch, "benchmark") as closing_table,
    ):
        names = example("optuna_study.py", "--trials=5", "--steps=2048")
    assert {call.args[0] for call in draws.call_args_list} == {Stream.TRAINING, Stream.VALIDATION}
    assert not closing_table.called
    assert names["pruned"]
    assert names["study"].get_trials(states=[optuna.trial.TrialState.COMPLETE])
    assert 0.5 < names["study"].best_value < 1
