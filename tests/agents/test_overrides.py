from pathlib import Path

import pytest

from ofdm_agents.common.overrides import parse_scenario, with_full_path
from ofdm_gym import InputError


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


def test_stored_overrides_name_files_in_full():
    for name in ("a.txt", "video"):
        Path(name).touch()
    full = str(Path("a.txt").resolve())
    traffic = ["video", "a.txt", Path("a.txt"), {"file": "a.txt", "deadline_ms": 30}]
    assert with_full_path({"traffic": traffic, "channels": "a.txt"}) == {
        "traffic": ["video", full, full, {"file": full, "deadline_ms": 30}],
        "channels": full,
    }
    assert with_full_path({"traffic": "a.txt"}) == {"traffic": full}
