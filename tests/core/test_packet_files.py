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


def packets_of(source, **options):
    entry = {"file" if isinstance(source, str) else "packets": source, **options}
    scenario = get_scenario("city", traffic=entry, num_slots=100)
    return scenario.sources[0].packets.tolist()


def written(content):
    Path("p.csv").write_text(content)
    return "p.csv"


@pytest.mark.parametrize(
    ("names", "down", "up", "where"),
    [
        ("Source,Destination", "a,b", "b,a", {"Destination": "b"}),
        ("ip.src,ip.dst,ipv6.src,ipv6.dst", ",,::1,::2", ",,::2,::1", "ipv6.dst=::2"),
        ("udp.srcport,udp.dstport", "443,5000", "5000,443", {"udp.dstport": [5000]}),
        ("direction", "1", "-1", {"direction": 1}),
        ("link", "DL", "UL", {"link": "dl"}),
    ],
)
def test_both_directions_need_a_filter(names, down, up, where):
    rows = each("{t},{n}," + down + "\n{t},66," + up + "\n")
    path = written(f"frame.time_relative,frame.len,{names}\n{rows}")
    with pytest.raises(InputError, match=r'both directions.*"where"'):
        packets_of(path)
    assert packets_of(path, where=where) == PACKETS


def test_a_filter_on_binary_files():
    times, sizes = np.repeat(PACKETS, 2, axis=0).T
    np.savez("p.npz", time=times, bytes=sizes, direction=["down", "up"] * 4)
    with pytest.raises(InputError, match="both directions"):
        packets_of("p.npz")
    assert packets_of("p.npz", where={"direction": "down"}) == PACKETS
    table = np.column_stack([sizes, [0, 1] * 4, times])
    np.savez("p.npz", trace=table, other=table + 1)
    assert packets_of("p.npz", variable="trace.2,0", where={"1": 0}) == PACKETS
    assert packets_of(table, variable=[2, 0], where={"1": 0}) == PACKETS


@pytest.mark.parametrize(
    ("content", "gaps"),
    [
        ("frameBytes,secondsUntilNext\n100,0.25\n200,0.125\n300,0.5\n", "next"),
        ("iat_ms,size\n,100\n250,200\n125,300\n", "previous"),
    ],
)
def test_gaps_in_place_of_times(content, gaps):
    with pytest.raises(InputError, match=r"holds gaps.*'gaps'"):
        packets_of(written(content))
    assert packets_of("p.csv", gaps=gaps) == [[0, 100], [0.25, 200], [0.375, 300]]


def test_unnamed_gaps_are_not_told_to_be_sorted():
    with pytest.raises(InputError, match="look like gaps"):
        packets_of([[0.01, 100], [0.02, 100]] * 10)


def test_gaps_of_filtered_packets_still_count():
    path = written("gap,bytes,dir\n0,100,down\n0.25,66,up\n0.25,200,down\n")
    assert packets_of(path, gaps="previous", where="dir=down") == [[0, 100], [0.5, 200]]


def test_a_frame_trace_without_a_header():
    path = written("1 I 0 8000\n2 P 125 1600\n3 B 250 800\n")
    options = {"variable": "2,3", "time_unit": "ms", "size_unit": "bits"}
    assert packets_of(path, **options) == [[0, 1000], [0.125, 200], [0.25, 100]]


def test_clock_times_under_a_header():
    path = written("Time,Length\n10:00:59.875,100\n10:01:00.125,200\n")
    assert packets_of(path) == [[0, 100], [0.25, 200]]


def test_coarse_times_are_refused_as_a_vector_too():
    np.savez("p.npz", time=np.float32([2e5, 2e5 + 0.25]), bytes=[100, 200])
    with pytest.raises(InputError, match="float64"):
        load_packets("p.npz")


@pytest.mark.parametrize("head", [b"\xd4\xc3\xb2\xa1\2\0\4\0", b"\n\r\r\n\x1c\0\0\0M<+\x1a"])
def test_a_capture_gets_the_command_that_exports_it(head):
    with pytest.raises(InputError, match=r"tshark -r .* -e frame\.time_relative -e frame\.len"):
        read(head)
