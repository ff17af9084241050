from pathlib import Path

import numpy as np
import pytest
import scipy.io

from ofdm_gym import InputError, get_scenario
from ofdm_gym.channels.files.packets import checked_packets, load_packets

PACKETS = [[0, 214], [0.0125, 1428], [0.0125, 300_000], [0.25, 43]]
CLEAN = "0,214\n0.0125,1428\n0.0125,300000\n0.25,43\n"
IN_MS = "0,214\n12.5,1428\n12.5,300000\n250,43\n"


def read(content):
    Path("p.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_packets("p.txt")


def each(template):
    return "".join(template.format(t=t, n=n, at=at) for at, (t, n) in enumerate(PACKETS))


FORMS = {
    "clean": CLEAN,
    "spaces and exponents": each("{t:E} {n:E}\n"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("300000", "300.000"),
    "thousands": each("{t}\t{n:,}\n"),
    "title with figures": f"# Anna's XR stream, 30 Mbit/s, 20 ms deadline\ntime,size\n{CLEAN}",
    "milliseconds": f"timeMs,bytes\n{IN_MS}",
    "units after spaces": "time (ms) size [bytes]\n" + IN_MS.replace(",", " "),
    "microseconds and bits": "# t_us,bits\n0,1712\n12500,11424\n12500,2400000\n250000,344\n",
    "named the other way round": "length,time\n" + each("{n},{t}\n"),
    "pandas": ",time,size\n" + each("{at},{t},{n}\n"),
    "Wireshark": "No.,Time,Source,Protocol,Length\n" + each("{at},{t},10.0.0.1,UDP,{n}\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_packet_file_as_people_save_it(form):
    assert read(FORMS[form]).tolist() == PACKETS


def test_column_numbers_are_no_packet():
    with pytest.warns(UserWarning, match="column numbers"):
        assert read(f"0,1\n{CLEAN}").tolist() == PACKETS


def test_binary_files_and_arrays():
    np.save("p.npy", PACKETS)
    np.savez("p.npz", packets=PACKETS)
    scipy.io.savemat("p.mat", {"packets": PACKETS, "fps": 60})
    for packets in (*map(load_packets, ("p.npy", "p.npz", "p.mat")), checked_packets(PACKETS)):
        assert packets.tolist() == PACKETS


def test_two_named_vectors():
    times, sizes = np.transpose(PACKETS)
    scipy.io.savemat("p.mat", {"trace": {"bits": 8 * sizes, "time_ms": 1e3 * times}})
    assert load_packets("p.mat").tolist() == PACKETS
    np.savez("p.npz", packets_ms=PACKETS)
    with pytest.raises(InputError, match="packets_ms mentions ms"):
        load_packets("p.npz")


def test_epoch_times_and_stated_units_are_believed():
    assert read("1700000000.25 100\n1700000000.5 200\n")[:, 0].tolist() == [17e8 + 0.25, 17e8 + 0.5]
    assert read("seconds,bytes\n0,100\n10,100\n20,100\n")[:, 0].tolist() == [0, 10, 20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "one packet a line"),
        ("time,bytes\n0,100\n\n0.2,100\n0.1,100\n", "line 5 .* out of order"),
        ("0,100\nnan,100\n", "line 2 has no usable time"),
        ("0,100\n0.1,\n0.2,100\n", "line 2 has no usable size"),
        ("0,100\n0.1,-100\n", "line 2 has a negative size"),
        ("0,1.428\n0.1,0.2\n", "line 1 has a fractional size"),
        ("0,100\n0.1,1e9\n", "line 2 .* above the limit"),
        (each("{n},{t}\n"), "swapped"),
        (each("{t}\n"), "1 column, and packets need 2"),
        (each("{t},{n},7\n"), "3 columns"),
        (f"time,size_kB\n{CLEAN}", "says kb"),
        (f"time_delta,bytes\n{CLEAN}", "says delta"),
        (f"All times are in ms\n{IN_MS}", "line 1 mentions ms"),
        (IN_MS, "do not look like seconds"),
        ("1700000000000,100\n1700000000001,100\n", "too large to be seconds"),
        ("".join(f"{at / 100},{8 * (1400 + at)}\n" for at in range(20)), "look like bits"),
        ("10:00:01,100\n10:00:02,100\n", "line 1 has '10:00:01'.*plain numbers$"),
    ],
)
def test_bad_packet_files_are_refused(text, message):
    with pytest.raises(InputError, match=f"p.txt: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("packets", "message"),
    [
        (np.transpose(PACKETS), "transpose"),
        (np.empty((0, 2)), r"shape is \(0, 2\)"),
        (PACKETS[::-1], "row 1 .* out of order"),
        (np.float32(np.add(PACKETS, [17e8, 0])), "float64"),
    ],
)
def test_bad_arrays_are_refused(packets, message):
    with pytest.raises(InputError, match=message):
        checked_packets(packets)


def test_a_file_without_an_extension_is_no_class():
    np.savetxt("capture", [[0.01 * number, 100] for number in range(100)])
    trace = get_scenario("rush", traffic="capture").sample(seed=0)
    assert trace.arrivals[:, 0].sum() == 40 * 800


def test_a_measured_stream(outside_data):
    path = outside_data / "traffic" / "xr_480p.txt"
    packets = load_packets(path)
    np.testing.assert_array_equal(packets, np.loadtxt(path))
    for factors in ([1e3, 1], [1e6, 1], [1, 8], [1, 1e-3]):
        with pytest.raises(InputError):
            checked_packets(packets * factors)
