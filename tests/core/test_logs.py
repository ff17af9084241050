"""Logs with many columns, CQI, and series that have their own period."""

import json
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from matlab_files import save_mat_73
from ofdm_gym import InputError, get_scenario, load_gains
from ofdm_gym.scheduling.model.tables import CQI_THRESHOLD_DB, CQI_VALUE_DB

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Two users take turns, and each reports every 2 ms.
LOG = {
    "time_ms": [0, 0, 2, 2, 4, 4],
    "rnti": [70, 71, 70, 71, 70, 71],
    "mcs": [9, 20, 12, 27, 4, 16],
    "sinr": [10.0, 20.0, 0.0, 30.0, -10.0, 10.0],
}
ROWS = [list(LOG), *zip(*LOG.values(), strict=True)]


def text(content, name="log.csv"):
    Path(name).write_text(content)
    return name


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


RECORDS = np.rec.fromarrays(list(LOG.values()), names=list(LOG))
WRITERS = {
    "log.csv": lambda path: text("\n".join(";".join(map(str, row)) for row in ROWS), path),
    "log.xlsx": lambda path: save_workbook(path, data=ROWS),
    "log.npz": lambda path: np.savez(path, **LOG),
    "log.npy": lambda path: np.save(path, RECORDS),
    "log.mat": lambda path: scipy.io.savemat(path, LOG),
    "v73.mat": lambda path: save_mat_73(path, {n: np.array([v], float) for n, v in LOG.items()}),
    "log.h5": lambda path: save_hdf5(path, LOG),
}


def series(channels, **options):
    overrides = {"num_slots": 1, "warmup_slots": 0, "channel_options": options}
    return get_scenario("city", channels=channels, **overrides).snapshots


@pytest.mark.parametrize("name", WRITERS)
def test_one_column_of_one_user_in_every_format(name):
    WRITERS[name](name)
    options = {"variable": "sinr", "unit": "db", "where": {"rnti": 70}}
    np.testing.assert_allclose(load_gains(name, **options), [[[10]], [[1]], [[0.1]]])
    np.testing.assert_allclose(series(name, **options).ravel(), [10, 10, 1, 1, 0.1, 0.1])
    np.testing.assert_allclose(series(name, **options, period_ms=1).ravel(), [10, 1, 0.1])
    with pytest.raises(InputError, match=r"no row has rnti=7; choose from: 70, 71$"):
        load_gains(name, **options | {"where": "rnti=7"})
    with pytest.raises(InputError, match="--variable"):
        load_gains(name)


def test_users_are_never_mixed_into_one_series():
    for name in ("log.csv", "log.npz"):
        WRITERS[name](name)
    gains = load_gains("log.csv", variable="sinr", unit="db")
    np.testing.assert_allclose(gains[..., 0], [[10, 100], [1, 1000], [0.1, 10]])
    for name in ("log.npz", text("time,cc,sinr\n0,0,1\n0,1,2\n5,0,3\n5,1,4\n")):
        with pytest.raises(InputError, match="--where"):
            load_gains(name, variable="sinr", unit="db")
    gains = load_gains("log.csv", variable="sinr", unit="linear", layout="log")
    assert gains.ravel().tolist() == [1, 2, 3, 4]


def test_the_flags_give_options_that_json_keeps():
    from ofdm_agents.cli import build_parser, flags

    WRITERS["log.csv"]("log.csv")
    line = "benchmark --channels log.csv --variable sinr --unit db --where rnti=71 --period-ms 3"
    overrides = flags.overrides_from(build_parser().parse_args([*line.split(), "--fill-missing"]))
    options = json.loads(json.dumps(overrides["channel_options"]))
    np.testing.assert_allclose(series("log.csv", **options).ravel(), np.repeat([100, 1e3, 10], 3))


@pytest.mark.parametrize("axes", [None, "snapshot,subchannel", "snapshot,user"])
@pytest.mark.parametrize(
    "header", ["Timestamp,mcs,sinr", "rsrp,rsrq,snr", "t,dl_snr,ul_snr", "a,b,time"]
)
def test_different_quantities_are_never_read_as_one(header, axes):
    with pytest.raises(InputError, match=r"different quantities.*--variable") as refusal:
        load_gains(text(f"{header}\n5,3,8\n7,2,9\n"), axes=axes)
    assert "subchannel" not in str(refusal.value)


def test_unknown_unlike_names_are_not_advised_as_subchannels():
    path = text("time,alice,bob\n5,3,8\n7,2,9\n")
    with pytest.raises(InputError, match=r"unlike names; .*--variable"):
        load_gains(path)
    with pytest.warns(UserWarning, match="unlike names"):
        load_gains(path, axes="snapshot,subchannel")
    assert load_gains(path, axes="snapshot,user").tolist() == [[[3], [8]], [[2], [9]]]


@pytest.mark.parametrize("variable", ["sb0,sb1", ["sb0", "sb1"], "sb*", "3,4"])
def test_several_columns(variable):
    path = text("time,mcs,,sb0,sb1\n0,9,,1.5,2.5\n5,12,,3.5,4.5\n")
    with pytest.raises(InputError, match="--axes"):
        load_gains(path, variable=variable)
    gains = load_gains(path, variable=variable, axes="snapshot,subchannel")
    assert gains.tolist() == [[[1.5, 2.5]], [[3.5, 4.5]]]


def test_columns_of_a_matrix_by_number():
    np.save("log.npy", ROWS[1:])
    np.savez("log.npz", log=ROWS[1:])
    np.savetxt("log.txt", ROWS[1:])
    for name, variable in [("log.npy", "3"), ("log.npz", "log.3"), ("log.txt", "3")]:
        gains = load_gains(name, variable=variable, unit="db", where={"1": 71})
        np.testing.assert_allclose(gains, [[[100]], [[1000]], [[10]]])


def test_dates_beside_an_array_set_its_period():
    np.savez("h.npz", time=np.array([7, 9], "datetime64[ms]"), H=[[[1, 2]], [[3, 4]]])
    assert series("h.npz")[:, 0].tolist() == [[1, 2], [1, 2], [3, 4], [3, 4]]


def test_a_filter_on_a_matrix_drops_its_column():
    path = text("run,sc0,sc1\n7,1.5,2.5\n8,3.5,4.5\n8,5.5,6.5\n")
    assert load_gains(path, where={"run": 8}).tolist() == [[[3.5, 4.5], [5.5, 6.5]]]


def test_a_drive_test_with_dates_dashes_and_a_repeated_second():
    rows = [
        ("07.27.58", "-"),
        ("07.27.59", 10),
        ("07.27.59", 20),
        ("07.28.01", "-"),
        ("07.28.02", 0),
    ]
    body = "".join(f"2019.11.28_{time},LTE,{snr},-\n" for time, snr in rows)
    path = text(f"Timestamp,NetworkMode,SNR,PINGAVG\n{body}")
    with pytest.raises(InputError, match="--fill-missing"):
        load_gains(path, variable="SNR", unit="db")
    gains = load_gains(path, variable="SNR", unit="db", fill_missing=True, slot_ms=1000)
    np.testing.assert_allclose(gains.ravel(), [10, 100, 100, 100, 1])


def test_users_that_report_at_different_times():
    path = text("time_ms,ue,prb,gain\n0,a,5,1\n1,b,9,2\n2,a,7,3\n")
    gains = load_gains(path, variable="gain", fill_missing=True)
    assert gains[..., 0].tolist() == [[1, 2], [1, 2], [3, 2]]


def test_a_log_of_sinr_without_a_unit_brings_a_warning():
    with pytest.warns(UserWarning, match="--unit db"):
        load_gains(text("mcs,sinr\n9,10\n12,15\n"), variable="sinr")


def test_a_row_of_units_and_a_header_in_capitals():
    path = text("TIME,MCS,LEVEL\nms,-,dB\n0,9,10\n2,12,20\n")
    with pytest.raises(InputError, match="LEVEL dB mentions dB"):
        load_gains(path, variable="level")
    np.testing.assert_allclose(
        series(path, variable="level", unit="db").ravel(), [10, 10, 100, 100]
    )


def test_cqi_stands_for_the_sinr_that_the_scheduler_reports():
    np.save("h.npy", np.arange(16))
    sinr_db = 10 * np.log10(load_gains("h.npy", unit="cqi").ravel())
    np.testing.assert_allclose(sinr_db, CQI_VALUE_DB)
    assert np.searchsorted(CQI_THRESHOLD_DB, sinr_db).tolist() == list(range(16))
    assert load_gains(text("14.5"), unit="cqi").item() == pytest.approx(10**2.5415)
    with pytest.raises(InputError, match="from 0 to 15"):
        load_gains(text("3,16"), unit="cqi")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("dl_cqi", "cqi"),
        ("wbCQI", "cqi"),
        ("toneAmplitude", "amplitude"),
        ("csi_mag", "amplitude"),
        ("H_abs", "amplitude"),
        ("magnitude_db", "db"),
    ],
)
def test_names_that_give_a_unit(name, unit):
    np.savez("h.npz", **{name: [3.0, 4.0]})
    for path, variable in [("h.npz", None), (text(f"mcs,{name}\n9,3\n7,4\n"), name)]:
        with pytest.raises(InputError, match=f"pass unit='{unit}'"):
            load_gains(path, variable=variable)


@pytest.mark.parametrize("name", ["magnitude_squared", "abs2", "sample", "image", "sinr_from_cqi"])
def test_names_that_do_not(name):
    np.savez("h.npz", **{name: [3.0, 4.0]})
    assert load_gains("h.npz").tolist() == [[[3, 4]]]


@pytest.mark.parametrize(
    ("name", "times", "options", "expected"),
    [
        ("time", [0.1, 0.102, 0.104], {}, [1, 1, 2, 2, 3, 3]),
        ("Time (us)", [0, 2000, 4000], {}, [1, 1, 2, 2, 3, 3]),
        ("t_ms", [0, 1, 4], {}, [1, 2, 2, 2, 3, 3]),
        ("t_ms", [0, 0.5, 1, 1.5], {}, [1, 3]),
        ("t_ms", [0, 1.2, 1.9, 3.1], {}, [1, 2, 3, 4]),
        ("slot", [0, 5, 10], {}, [1, 2, 3]),
        ("Timestamp", [17e11, 17e11 + 2], {"time_unit": "ms"}, [1, 1, 2, 2]),
        ("time", ["10:00:59.999", "10:01:00.001"], {}, [1, 1, 2, 2]),
        ("time", ["2024-05-01T23:59:59.999Z", "2024-05-02T00:00:00.001Z"], {}, [1, 1, 2, 2]),
    ],
)
def test_a_time_column_sets_the_period(name, times, options, expected):
    layouts = {"user,subchannel,gain": "0,0,{}", "user,sc0": "0,{}", "sc0": "{}"}
    for header, cells in layouts.items():
        body = "".join(f"{time},{cells.format(at)}\n" for at, time in enumerate(times, 1))
        axes = "snapshot,subchannel" if header == "sc0" else None
        gains = series(text(f"{name},{header}\n{body}"), axes=axes, **options)
        assert gains.ravel().tolist() == expected


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 250, 500], "--time-unit"),
        ([1700000000, 1700000001], "--time-unit"),
        ([45425.41666667, 45425.41667824], "--period-ms"),
        ([0.02, 0.01, 0.03], "goes back.*--where"),
        (["01/02/2024 10:00", "01/02/2024 10:01"], "--period-ms"),
    ],
)
def test_doubtful_times_name_an_option(times, message):
    path = text("time,gain\n" + "".join(f"{time},2.5\n" for time in times))
    with pytest.raises(InputError, match=message):
        series(path, variable="gain")
    assert len(series(path, variable="gain", period_ms=3)) == 3 * len(times)


def test_times_that_count_are_slots_with_a_warning():
    with pytest.warns(UserWarning, match="read as one slot"):
        assert len(series(text("time,gain\n0,2.5\n1,3.5\n"), variable="gain")) == 2


def test_an_array_is_resampled_once():
    overrides = {"num_slots": 2, "warmup_slots": 0, "slot_ms": 0.5}
    channels = np.arange(3.0).reshape(3, 1, 1)
    scenario = get_scenario(
        "city", channels=channels, channel_options={"period_ms": 1}, **overrides
    )
    assert scenario.snapshots.ravel().tolist() == [0, 0, 1, 1, 2, 2]
    piece = get_scenario(scenario, channels=scenario.snapshots[:4])
    assert piece.snapshots.ravel().tolist() == [0, 0, 1, 1]
    with pytest.raises(InputError, match="scheduling scenario"):
        get_scenario("paper", channels=channels, channel_options={"period_ms": 1})
    with pytest.raises(InputError, match="exceeds the limit"):
        series(channels, period_ms=1e12)


@pytest.mark.parametrize(
    ("shape", "message"),
    [((1, 2, 600), "one snapshot.*--axes"), ((14, 2, 3), "--period-ms.*warmup_slots.* at most 14")],
)
def test_a_short_series_gets_advice_that_can_work(shape, message):
    with pytest.raises(InputError, match=message):
        get_scenario("city", channels=np.ones(shape))


def test_one_sheet_per_user():
    sheets = {
        "a": [["t_ms", "mcs", "g"], [0, 9, 1], [2, 9, 3]],
        "b": [["t_ms", "g"], [0, 5], [2, 7]],
    }
    save_workbook("h.xlsx", **sheets)
    gains = series("h.xlsx", variable="a.g,b.g", axes="user,snapshot")
    assert gains[..., 0].tolist() == [[1, 5], [1, 5], [3, 7], [3, 7]]
