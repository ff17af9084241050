import shlex
from pathlib import Path

import pytest

from ofdm_agents import load_dataset
from ofdm_agents.cli import build_parser, config, flags, main


def parsed(line, text=None, encoding="utf-8"):
    arguments = shlex.split(line)
    if text is not None:
        Path("run.toml").write_text(text, encoding)
        arguments += ["--config", "run.toml"]
    return config.parse_arguments(build_parser(), arguments)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("train --steps 5 --learning-rate 1", "steps = 5\nlearning-rate = 1"),
        ("train --scenario tiny --seeds 1 2", "scenario = 'tiny'\nseeds = [1, 2]"),
        ("train --resume", "resume = true"),
        ("benchmark dual --only --out a", "methods = ['dual']\nonly = true\nout = 'a'"),
        ("benchmark --set shadowing_std_db=8", "[set]\nshadowing_std_db = 8"),
        ("""benchmark --traffic video '{"a": 1}'""", "traffic = ['video', {a = 1}]"),
        ("sweep --over 'num_users=[4, 8]'", "over = {num_users = [4, 8]}"),
        ("sweep --over num_users=4,8", "over = 'num_users=4,8'"),
        ("dataset --episodes 3 --no-skip-hopeless", "episodes = 3\nskip_hopeless = false"),
        ("allocate h --min-rates 1 2.5 --unit db", "file = 'h'\nmin_rates = [1, 2.5]\nunit = 'dB'"),
        ("figures --draws 7", "draws = 7"),
        ("export a --out b", "policy = 'a'\nout = 'b'"),
    ],
)
def test_a_file_gives_what_the_flags_give(line, text):
    typed, stored = vars(parsed(line)), vars(parsed(line.split()[0], text))
    del typed["config"]
    assert {name: stored[name] for name in typed} == typed


def test_flags_win_even_at_their_default_values():
    text = "seed = 5\ntune = true\nproblems = 9\nmethods = ['dual']\ntraffic = 'video'"
    options = parsed("benchmark random --seed 0 --no-tune --traffic gaming", text)
    assert (options.seed, options.tune, options.problems) == (0, False, 9)
    assert (options.methods, options.traffic) == (["random"], ["gaming"])


@pytest.mark.parametrize(
    "text",
    [
        "num_users = 8\nsnr_gap = 2",
        "set = {num_users = 8, snr_gap = 2}",
        "scenario = 'paper:num_users=8:snr_gap=2'",
    ],
)
def test_flags_win_however_an_attribute_is_spelled(text):
    for words in ("--num-users 3", "--set num_users=3"):
        _, overrides = flags.scenario_from(parsed(f"benchmark {words}", text))
        assert overrides == {"num_users": 3, "snr_gap": 2}
    assert flags.scenario_from(parsed("sweep --over num_users=3", text))[1] == {"snr_gap": 2}


def test_flags_replace_only_the_entries_of_a_table_that_they_name():
    text = "ppo_kwargs = {clip_range = 0.1, vf_coef = 1}\nmetrics = {'worst-user' = 'a:b'}"
    options = parsed("train --ppo-kwargs clip_range=0.3", text)
    assert flags.keywords(options, flags.DICTIONARIES) == {
        "ppo_kwargs": {"clip_range": 0.3, "vf_coef": 1},
        "metrics": {"worst-user": "a:b"},
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows(encoding):
    assert parsed("train", "out = 'C:\\runs\\é'\r\n", encoding).out == "C:\\runs\\é"


def test_a_value_in_the_file_satisfies_a_required_flag():
    Path("run.toml").write_text("episodes = 2\nscenario = 'tiny'\nout = 'a.npz'\nnum_users = 2")
    assert main(["dataset", "--config", "run.toml"]) == 0
    assert load_dataset("a.npz").metadata["num_users"] == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"episode = 3", "Did you mean 'episodes'"),
        (b"config = 'run.toml'", "unknown key"),
        (b"episodes = '3'", "episodes must be a whole number"),
        (b"episodes = true", "episodes must be a whole number"),
        (b"episodes = [3]", "episodes must be a whole number"),
        (b"out = 2026-01-01", "out must be text"),
        (b"set = {a = 2026-01-01}", "cannot hold a date"),
        (b"overwrite = 'no'", "true or false"),
        (b"fading = 'TDL-Z'", "TDL-A"),
        (b"min_rate_range = 3", "list of 2"),
        (b"min_rates = []", "empty list"),
        (b"num_users = 2\nnum-users = 3", "twice"),
        (b'out = "C:\\temp"', "single quotes"),
        (b"seed: 3", "line 1"),
        (b"out = '\xe9'", "save it as UTF-8"),
        (b"", "give --episodes"),
        (None, "no such file"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(content, message, capsys):
    if content is not None:
        Path("run.toml").write_bytes(content)
    assert main(["dataset", "--config", "run.toml"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert "run.toml" in line
