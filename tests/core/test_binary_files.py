import logging
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from matlab_files import save_mat_73
from ofdm_gym import InputError, Problem, allocate, load_gains

RESPONSE = np.random.default_rng(0).normal(size=(2, 3, 5, 2)) @ [1, 1j]
GAINS = abs(RESPONSE) ** 2
PARTS = np.stack([RESPONSE.real, RESPONSE.imag], axis=-1)


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


WRITERS = {
    "h.npy": lambda path, variables: np.save(path, variables["H"]),
    "h.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v5.mat": scipy.io.savemat,
    "v73.mat": save_mat_73,
    "v7.mat": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "h.h5": save_hdf5,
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


@pytest.mark.parametrize("share", [0, 0.01, 0.1, 0.5, 0.9])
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
        (-10 * np.log10(GAINS), {"unit": "loss-db"}, GAINS),
        (PARTS, {"axes": "snapshot,user,subchannel,part"}, GAINS),
        (
            PARTS.reshape(2, 30),
            {"shape": "2,3,-1,2", "axes": "snapshot,user,subchannel,part"},
            GAINS,
        ),
        (GAINS.ravel(), {"shape": (2, 3, 5)}, GAINS),
        (np.int8([[100, 3], [-100, 4]]), {"axes": "part,subchannel"}, [[[20_000, 25]]]),
        (np.rec.fromarrays([RESPONSE.imag, RESPONSE.real], names="im,re"), {}, GAINS),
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
        (-GAINS, {}, "negative.*--unit db.*'part'.*--unit amplitude"),
        (GAINS, {"axes": "user,part,subchannel"}, "of length 2"),
        (RESPONSE, {"axes": "part,user,subchannel"}, "complex already"),
        (GAINS, {"axes": "part,user,subchannel", "unit": "db"}, "responses"),
        (GAINS, {"shape": (7, -1)}, "does not fit the 30 values"),
        (GAINS, {"shape": (5, 3, 2)}, "would mix up the axes"),
        (GAINS, {"shape": (-1, -1)}, "shape must be"),
        (np.where(GAINS[1, 2, 4] == GAINS, np.nan, GAINS), {}, "snapshot 1, user 2, subchannel 4"),
        (RESPONSE, {"unit": "db"}, "complex values are responses"),
        (GAINS, {"header": True}, "only for text"),
        (np.empty((0, 3)), {}, "outside the limit"),
    ],
)
def test_what_is_ambiguous_names_the_option(values, options, message):
    with pytest.raises(InputError, match=message):
        load_gains(saved(values), **options)


@pytest.mark.parametrize("name", list(WRITERS)[1:])
@pytest.mark.parametrize(
    ("variable", "unit", "sign"), [("SNRdB", "db", 1), ("pathLoss", "loss-db", -1)]
)
def test_a_name_that_gives_the_unit_is_heeded(name, variable, unit, sign):
    WRITERS[name](name, {variable: np.array([[10.0, 20.0]])})
    with pytest.raises(InputError, match=f"{variable} mentions .*; pass unit='{unit}'"):
        load_gains(name)
    np.testing.assert_allclose(load_gains(name, unit=unit), np.power([[[10.0, 100]]], sign))


@pytest.mark.parametrize("variable", ["feedback", "wideband_BW", "lossless", "gain_with_pathloss"])
def test_other_names_are_not_units(variable):
    np.savez("h.npz", **{variable: GAINS})
    np.testing.assert_array_equal(load_gains("h.npz"), GAINS)


def test_doubtful_units_bring_a_notice():
    np.save("path_loss.npy", GAINS)
    np.save("negative.npy", -GAINS)
    for name, unit, notice in [
        ("path_loss.npy", None, "read as linear gains, but the file's name mentions loss"),
        ("path_loss.npy", "db", "largest loss the best"),
        ("negative.npy", "loss-db", "every loss is negative"),
    ]:
        with pytest.warns(UserWarning, match=notice):
            load_gains(name, unit=unit)


def test_parts_in_two_variables():
    np.savez("h.npz", H_re=RESPONSE.real, H_im=RESPONSE.imag)
    gains = load_gains("h.npz", variable="H_re,H_im", axes="part,snapshot,user,subchannel")
    np.testing.assert_allclose(gains, GAINS)


def test_objects_in_an_archive_could_be_the_channel():
    np.savez("h.npz", H=np.array([GAINS[0, 0], GAINS[0]], object), freq=np.arange(5), note="lab")
    with pytest.raises(InputError, match=r"H \(2,\) \[Python objects.*freq \(5,\);"):
        load_gains("h.npz")


@pytest.mark.parametrize("name", ["h.h5", "h.hdf5", "h.mat"])
def test_the_content_and_not_the_name_sets_the_order_of_axes(name):
    save_hdf5(name, {"run 1/chan/H": RESPONSE, "run 1/fc": 2.4e9, "notes": ["a", "b"]})
    for variable in (None, "run 1/chan/H", "/run 1/chan/H", "run 1.chan.H", "run 1"):
        np.testing.assert_allclose(load_gains(name, variable=variable), GAINS)
    save_mat_73(name, {"H": GAINS})
    np.testing.assert_array_equal(load_gains(name), GAINS)


def test_hdf5_scales_links_and_units():
    save_hdf5("other.h5", {"H": GAINS})
    with h5py.File("h.h5", "w") as file:
        file.update({"H": GAINS, "tones": np.arange(5), "latest": h5py.SoftLink("/H")})
        file["tones"].make_scale()
        file["loop"] = file["/"]
    np.testing.assert_array_equal(load_gains("h.h5"), GAINS)
    with h5py.File("h.h5", "r+") as file:
        file["H"].attrs["units"] = "dBm"
        file["linked"] = h5py.ExternalLink("other.h5", "/H")
    for variable, message in [
        (None, r"H \(2, 3, 5\), linked \[stored in another file"),
        ("linked", "linked is stored in another file"),
        ("H", "the unit of H mentions dB"),
    ]:
        with pytest.raises(InputError, match=message):
            load_gains("h.h5", variable=variable)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("csi.dat", b"\x00\xd5\xbb" + bytes(range(7, 255)), "raw capture.*save"),
        ("csi.dat", np.float32(GAINS).tobytes(), "raw capture"),
        ("csi.mat", np.int16(100 * GAINS).tobytes(), "raw capture"),
        ("csi.pcap", b"\xd4\xc3\xb2\xa1\2\0\4\0", "packet capture"),
        ("h.npy", pickle.dumps(GAINS), "pickle"),
        ("h.mat", b"1.5 2.5\n3.5 4.5\n", "text; .* .txt"),
        ("h.mat", b"# Created by Octave 9.2\n# name: H\n", "save -v7"),
        ("h.h5", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("h.csv", b"<!DOCTYPE html>\n<p>404", "web page"),
        ("h.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0", "old .* Excel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_told_what_it_is(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        load_gains(name)
    assert "truncated" not in str(refusal.value)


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
        file.create_dataset("run/H", shape, float, chunks=True)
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
