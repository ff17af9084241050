import functools
import re
import struct
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from matlab_files import Object, cells, element, matrix, save_mat_5, save_mat_73, structs
from ofdm_gym import InputError, load_gains
from ofdm_gym.channels.files.containers import open_container

RESPONSE = np.random.default_rng(0).normal(size=(2, 3, 5, 2)) @ [1, 1j]
GAINS = abs(RESPONSE) ** 2
TONES = np.arange(5.0)
SCIPY_FILES = sorted((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob("*.mat"))
VERSIONS = {
    "v6": save_mat_5,
    "v7": functools.partial(save_mat_5, do_compression=True),
    "v7.3": save_mat_73,
}


@pytest.fixture(params=VERSIONS)
def read(request):
    def save_and_load(variables, **options):
        VERSIONS[request.param]("h.mat", variables)
        return load_gains("h.mat", **options)

    return save_and_load


CONTAINERS = {
    "nested structs": {"run": {"fc": 2.4e9, "chan": {"H": RESPONSE, "model": "TDL-C"}}},
    "cells": {"csi": cells(RESPONSE)},
    "one cell": {"csi": cells([RESPONSE])},
    "a grid of cells": {"csi": cells(RESPONSE.reshape(6, 5, 1), (2, 3))},
    "cells of cells": {"csi": cells([cells(snapshot) for snapshot in RESPONSE])},
    "a struct array": {"run": structs(H=RESPONSE, note=["first", "next"])},
    "cells of structs": {"trace": cells([{"csi": snapshot} for snapshot in RESPONSE])},
    "beside what is not numbers": {
        "H": RESPONSE,
        "names": cells(["near", "far"]),
        "nothing": np.empty((0, 0)),
        "note": Object("string"),
        "model": Object("function_handle"),
        "when": Object("datetime"),
    },
}


@pytest.mark.parametrize("form", CONTAINERS)
def test_the_only_array_is_found_in_any_container(read, form):
    np.testing.assert_allclose(read(CONTAINERS[form]), GAINS)


def test_a_choice_among_fields(read):
    variables = {"freq": TONES, "run": {"chan": {"H": GAINS}, "old": GAINS[0]}}
    with pytest.raises(
        InputError, match=r"freq \(1, 5\), run.chan.H \(2, 3, 5\), run.old \(3, 5\)"
    ):
        read(variables)
    with pytest.raises(InputError, match=r"Did you mean 'run\.chan\.H'"):
        read(variables, variable="Run.chan.H")
    for variable in ("run.chan.H", "run.chan"):
        np.testing.assert_array_equal(read(variables, variable=variable), GAINS)


@pytest.mark.parametrize(
    ("value", "listed"),
    [
        (
            cells([GAINS[0], GAINS[1, :2]]),
            r"H \[2 elements that differ, such as \(3, 5\) and \(2, 5",
        ),
        (scipy.sparse.csc_array(GAINS[0]), "sparse"),
        (Object("gpuArray"), "class gpuArray"),
        (Object("table"), "a table"),
    ],
)
def test_what_cannot_be_read_may_be_the_channel(read, value, listed):
    with pytest.raises(InputError, match=f"several variables: .*{listed}"):
        read({"freq": TONES, "H": value})
    with pytest.raises(InputError, match=r"H is .*; (give|save|export)"):
        read({"freq": TONES, "H": value}, variable="H")


def test_a_table_beside_a_matrix_is_passed_over(read):
    with pytest.warns(UserWarning, match=r"read H, and passed over users \[a table"):
        np.testing.assert_array_equal(read({"H": GAINS, "users": Object("table")}), GAINS)


def test_one_of_unequal_elements_can_be_named(read):
    variables = {"c": cells(["label", GAINS]), "s": structs(H=[GAINS[0], GAINS])}
    for variable in ("c{2}", "s(2).H"):
        np.testing.assert_array_equal(read(variables, variable=variable), GAINS)


def test_a_long_compressed_struct():
    gains = np.random.default_rng(0).random((3, 40, 200))
    variables = {"run": structs(before=-gains, H=gains, after=-gains)}
    scipy.io.savemat("h.mat", variables, do_compression=True)
    np.testing.assert_array_equal(load_gains("h.mat", variable="run.H"), gains)


def test_only_a_truncated_file_is_called_so():
    scipy.io.savemat("h.mat", {"run": {"H": GAINS}, "later": GAINS}, do_compression=True)
    content = Path("h.mat").read_bytes()
    Path("h.mat").write_bytes(content[:-20])
    for variable in (None, "later"):
        with pytest.raises(InputError, match="truncated"):
            load_gains("h.mat", variable=variable)
    np.testing.assert_array_equal(load_gains("h.mat", variable="run.H"), GAINS)
    Path("h.mat").write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with pytest.raises(InputError, match=r"damaged.*data check"):
        load_gains("h.mat", variable="later")


def test_limits_hold_inside_containers_before_anything_is_allocated():
    def in_struct(**fields):
        names = element(1, b"".join(name.encode().ljust(8, b"\0") for name in fields))
        return matrix(2, (1, 1), "run", element(5, struct.pack("<I", 8)), names, *fields.values())

    def save(name, variable):
        packed = zlib.compress(variable, 1)
        header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
        Path(name).write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)

    wide = matrix(6, (2, 2**23), "", element(2, bytes(2**24)))
    save("wide.mat", in_struct(wide=wide, H=matrix(6, (1, 2), "", element(2, b"\3\4"))))
    save("stack.mat", matrix(1, (1, 300), "c", *[matrix(6, (256, 4096), "")] * 300))
    save("cells.mat", matrix(1, (2**20, 2**20), "c"))
    for name in ("stack73.mat", "loop73.mat"):
        with h5py.File(name, "w") as file:
            big = file.create_dataset("#refs#/a", (4096, 256), float, chunks=True)
            cell = file.create_dataset("c", (300, 1), h5py.ref_dtype)
            cell[:] = (big if name == "stack73.mat" else cell).ref
            cell.attrs["MATLAB_class"] = np.bytes_("cell")

    tracemalloc.start()
    try:
        assert load_gains("wide.mat", variable="run.H").tolist() == [[[3, 4]]]
        for name in ("wide.mat", "stack.mat", "cells.mat", "stack73.mat", "loop73.mat"):
            with pytest.raises(InputError, match="the limit"):
                load_gains(name, variable="run.wide" if name == "wide.mat" else None)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def numeric_arrays(value, name):
    """What `loadmat` found, under the names that `variable` takes."""
    if type(value) is not np.ndarray or value.size == 0:
        return {}
    if value.dtype.kind in "iufc":
        return {name: value}
    found = {}
    for at, item in enumerate(value.ravel("F"), 1):
        for field in value.dtype.names or ():
            index = f"({at})" if value.size > 1 else ""
            label = re.sub(r"^_(\d+)_(.*)", lambda m: f"{m[2]}#{int(m[1]) + 1}", field)
            found |= numeric_arrays(item[field], f"{name}{index}.{label}")
        if value.dtype == object:
            found |= numeric_arrays(item, f"{name}{{{at}}}" if value.size > 1 else name)
    return found


# `loadmat` refuses these, or gives logical values as numbers.
DAMAGED = {
    "bad_miuint32",
    "corrupted_zlib_checksum",
    "corrupted_zlib_data",
    "debigged_m4",
    "malformed1",
}
OTHERWISE = {"bad_miutf8_array_name", "testhdf5_7.4_GLNX86", "testbool_8_WIN64"}


@pytest.mark.skipif(not SCIPY_FILES, reason="SciPy was installed without its tests")
@pytest.mark.filterwarnings("ignore")
def test_the_files_that_matlab_wrote_for_scipy():
    compared = 0
    for path in SCIPY_FILES:
        if path.stem in DAMAGED:
            with pytest.raises(InputError):
                load_gains(path)
        if path.stem in DAMAGED | OTHERWISE:
            continue
        expected = {}
        for name, value in scipy.io.loadmat(path).items():
            expected |= {} if name.startswith("__") else numeric_arrays(value, name)
        with open_container(path) as contents:
            arrays = {name: entry.read() for name, entry in contents.items() if entry.read}
        for name, values in arrays.items():
            if name in expected:
                np.testing.assert_array_equal(values, expected.pop(name), err_msg=path.name)
            else:
                parts = [expected.pop(n) for n in list(expected) if n.startswith(name + "{")]
                np.testing.assert_array_equal(values, np.squeeze(parts), err_msg=path.name)
            compared += 1
        assert not expected, path.name
    assert compared > 100


@pytest.mark.skipif(not SCIPY_FILES, reason="SciPy was installed without its tests")
def test_a_version_73_file_that_matlab_wrote():
    gains = load_gains(SCIPY_FILES[0].with_name("testhdf5_7.4_GLNX86.mat"))
    np.testing.assert_allclose(gains, [[np.arange(9) * np.pi / 4]])
