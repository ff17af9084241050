import logging
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from ofdm_gym import InputError, Problem, allocate, load_gains

RESPONSE = np.random.default_rng(0).normal(size=(2, 3, 5, 2)) @ [1, 1j]
GAINS = abs(RESPONSE) ** 2


def save_mat_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = np.asarray(values).T
            if stored.dtype.kind == "c":
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            file[name] = stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "h.npy": lambda path, variables: np.save(path, variables["H"]),
    "h.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v5.mat": scipy.io.savemat,
    "v73.mat": save_mat_73,
}


def saved(values):
    np.save("h.npy", values)
    return "h.npy"


@pytest.mark.parametrize("values", [GAINS, RESPONSE], ids=["real", "complex"])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_gains(name, values, caplog):
    WRITERS[name](name, {"H": values, "noise": [[1.0]]})
    with caplog.at_level(logging.INFO, "ofdm_gym"):
        np.testing.assert_allclose(load_gains(Path(name).rename(name.upper())), GAINS)
    assert "2 snapshots x 3 users x 5 subchannels" in caplog.text


@pytest.mark.parametrize("name", list(WRITERS)[1:])
def test_several_variables_need_a_choice(name):
    WRITERS[name](name, {"H": GAINS, "other": GAINS + 1})
    with pytest.raises(InputError, match=r"several variables.*--variable"):
        load_gains(name)
    np.testing.assert_allclose(load_gains(name, variable="other"), GAINS + 1)


@pytest.mark.parametrize("share", [0, 0.1, 0.9])
@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(name, share):
    WRITERS[name](name, {"H": GAINS})
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="truncated"):
        load_gains(name)


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (GAINS[0], {}, GAINS[:1]),
        (10 * np.log10(GAINS), {"unit": "dB"}, GAINS),
        (abs(RESPONSE), {"unit": "amplitude"}, GAINS),
        (RESPONSE, {"noise_power": 0.5}, 2 * GAINS),
        (GAINS.transpose(2, 0, 1), {"axes": "subchannel,snapshot,user"}, GAINS),
        (np.full((1, 2), 200, np.uint8), {"unit": "amplitude"}, np.full((1, 1, 2), 40_000)),
        *(
            (
                np.stack([RESPONSE, 2 * RESPONSE], axis=1),
                {"axes": "snapshot,antenna,user,subchannel", "antennas": how},
                factor * GAINS,
            )
            for how, factor in [("sum", 5), ("mean", 2.5), ("max", 4), (0, 1), ("1", 4)]
        ),
    ],
)
def test_options(values, options, expected):
    np.testing.assert_allclose(load_gains(saved(values), **options), expected, strict=False)


def test_tones_that_are_nan_for_everyone_are_null():
    is_null = np.arange(5) == 3
    with pytest.warns(UserWarning, match="1 tones are NaN for every user"):
        gains = load_gains(saved(np.where(is_null, np.nan, GAINS)))
    np.testing.assert_array_equal(gains, GAINS * ~is_null)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones((2, 2, 3, 2)), {}, "name its 4 axes"),
        (np.ones((2, 3, 2)), {"axes": "user,subchannel,antenna"}, "--antennas"),
        (-GAINS, {}, "negative.*--unit db"),
        (np.where(GAINS[1, 2, 4] == GAINS, np.nan, GAINS), {}, "snapshot 1, user 2, subchannel 4"),
        (RESPONSE, {"unit": "db"}, "complex values are responses"),
        (GAINS, {"header": True}, "only for text"),
        (np.empty((0, 3)), {}, "outside the limit"),
    ],
)
def test_what_is_ambiguous_names_the_option(values, options, message):
    with pytest.raises(InputError, match=message):
        load_gains(saved(values), **options)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_nothing_is_unpickled():
    np.savez("h.npz", H=np.array([Trap()]))
    Path("pickle.npy").write_bytes(pickle.dumps(Trap()))
    for name in (saved(np.array([Trap()])), "h.npz", "pickle.npy"):
        with pytest.raises(InputError):
            load_gains(name)
    assert not Path("sprung").exists()


def test_a_huge_shape_is_refused_from_the_header():
    shape = (10**6, 256, 4096)
    with Path("h.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File("h.mat", "w") as file:
        file.create_dataset("H", shape[::-1], float, chunks=True)
    for name in ("h.npy", "h.mat"):
        with pytest.raises(InputError, match="outside the limit"):
            load_gains(name)


def test_256_by_4096_loads_and_allocates():
    gains = load_gains(saved(np.random.default_rng(0).exponential(1e3, (256, 4096))))
    assert allocate(Problem(gains, 10, 100)).feasible.all()


@pytest.mark.parametrize(
    ("name", "noise_power", "budget", "mean"),
    [("polyu_8users.npy", 1, 30, 236.50), ("csu_13users.npy", 1e-7, 52, 390.44)],
)
def test_measured_means(outside_data, name, noise_power, budget, mean):
    gains = load_gains(outside_data / "channels" / name, noise_power=noise_power)
    assert allocate(Problem(gains, 10, budget)).sum_rate.mean() == pytest.approx(mean, abs=0.005)


def test_measured_matlab_files(outside_data):
    folder, axes = outside_data / "channels", "snapshot,subchannel,user"
    plain = load_gains(folder / "ubilocate_3d.mat", axes=axes)
    with pytest.warns(UserWarning, match="22 tones"):
        nulled = load_gains(folder / "ubilocate_4d_nan.mat", axes=f"{axes},antenna", antennas="sum")
    assert (plain.shape, nulled.shape) == ((99, 4, 256), (10, 4, 256))
    for gains in (plain, nulled):
        assert allocate(Problem(gains, 10, 256 / gains.mean())).feasible.any()
