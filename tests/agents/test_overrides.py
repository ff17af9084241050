from pathlib import Path

import numpy as np
import pytest

from ofdm_agents.cli import build_parser, flags, main
from ofdm_agents.common.overrides import parse_scenario, parse_sweep
from ofdm_agents.registry import tools_for
from ofdm_gym import InputError, get_scenario


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {}),
        (":num-users=8:fading=TDL-A", {"num_users": 8, "fading": "TDL-A"}),
        (r":channels=C:\data\h.npy:min_rates=1", {"channels": r"C:\data\h.npy", "min_rates": 1}),
        (":channels=runs/12:30,a=b/h.npy", {"channels": "runs/12:30,a=b/h.npy"}),
        (':channels="a:b=c.npy"', {"channels": "a:b=c.npy"}),
        (
            ':traffic=["video",{"file":"a.txt","deadline_ms":30}]:num_users=8',
            {"traffic": ["video", {"file": "a.txt", "deadline_ms": 30}], "num_users": 8},
        ),
        (r':traffic=["C:\temp\new.txt","D:\\a"]', {"traffic": [r"C:\temp\new.txt", r"D:\a"]}),
        (":traffic=video,gaming", {"traffic": ["video", "gaming"]}),
    ],
)
def test_values_may_hold_colons_commas_and_json(text, expected):
    assert parse_scenario(f"rush{text}") == ("rush", expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [("paper:8", "expected an override"), ("rush:traffic=[video,gaming]", "double quotes")],
)
def test_what_cannot_be_parsed(text, message):
    with pytest.raises(InputError, match=message):
        parse_scenario(text)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("4", [4]),
        ("4,8.5, 16", [4, 8.5, 16]),
        ("[4,8]", [4, 8]),
        ("TDL-A,a.npy", ["TDL-A", "a.npy"]),
        ("[0,5],[5,10]", [[0, 5], [5, 10]]),
        ("[[0,5]]", [[0, 5]]),
        ('["video"],["video","gaming"]', [["video"], ["video", "gaming"]]),
    ],
)
def test_the_values_of_a_sweep(text, values):
    assert parse_sweep(f"some-key={text}") == ("some_key", values)


def test_stored_overrides_name_files_in_full():
    for name in ("a.txt", "video"):
        Path(name).touch()
    with_full_path = tools_for("OFDMScheduler-v0").with_full_paths
    full = str(Path("a.txt").resolve())
    traffic = ["video", "a.txt", Path("a.txt"), {"file": "a.txt", "deadline_ms": 30}]
    assert with_full_path({"traffic": traffic, "channels": "a.txt"}) == {
        "traffic": ["video", full, full, {"file": full, "deadline_ms": 30}],
        "channels": full,
    }
    assert with_full_path({"traffic": "a.txt"}) == {"traffic": full}


def scenario_of(*words):
    name, overrides = flags.scenario_from(build_parser().parse_args(["benchmark", *words]))
    return get_scenario(name, **overrides)


def test_each_scheduling_flag_takes_effect():
    scenario = scenario_of(
        *("--scenario=city", "--num-slots=50", "--report-delay=0", "--report-period=2"),
        *("--ack-delay=3", "--loss-price=7", "--speed-range-kmh", "3", "30"),
        *("--sinr-range-db", "-5", "10"),
    )
    expected = {"num_slots": 50, "report_delay": 0, "report_period": 2, "ack_delay": 3}
    expected |= {"loss_price": 7, "speed_range_kmh": (3, 30), "sinr_range_db": (-5, 10)}
    assert {name: getattr(scenario, name) for name in expected} == expected


@pytest.mark.parametrize(
    "words",
    [
        ["video", "a.txt"],
        ["video,a.txt"],
        ["video", "--traffic", '{"file": "a.txt"}'],
        ['[{"class": "video"}, "a.txt"]'],
    ],
)
def test_traffic_as_json_or_plain_text(words):
    Path("a.txt").write_text("0 100\n0.25 200\n0.5 300\n")
    sources = scenario_of("--scenario=rush", "--traffic", *words).sources
    assert [source.kind for source in sources[:3]] == ["video", "packets", "video"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("figures --traffic video", "traffic is not a scenario option of OFDM-v0"),
        ("figures --set slot_ms=2", "slot_ms is not a scenario option of OFDM-v0"),
        ("figures --set scenario=rush", "cannot choose the scenario"),
        ("benchmark --scenario tiny --ack-delay 2", "ack_delay is not a scenario option"),
        ("benchmark --scenario rush --min-rates 2", "min_rates is not a scenario option"),
    ],
)
def test_a_setting_of_the_other_environment_is_refused(line, message, capsys):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


def test_allocate_unfolds_a_file_and_names_a_user_without_gain(capsys):
    np.save("h.npy", [30, 0, -10, 20, 0, 0, 0, 0])
    line = "allocate h.npy --shape 2,2,2 --axes user,subchannel,part --min-rates 1 --power-budget 1"
    assert main(line.split()) == 0
    out = capsys.readouterr().out
    assert "user 1 has no usable gain" in out
    assert "user 0 has no" not in out
