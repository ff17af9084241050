from pathlib import Path

import numpy as np
import pytest

from ofdm_gym import InputError, load_gains
from ofdm_gym.channels.files.cells import read_sheet

pytestmark = pytest.mark.filterwarnings("ignore:the first .* of numbers counts")

GAINS = [[1.5, 20.25, 0.125], [4.0, 0.5, 1200.5]]
CLEAN = "1.5,20.25,0.125\n4.0,0.5,1200.5\n"
ROWS = CLEAN.splitlines()


def read(content, name="h.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_gains(name, **options)


FORMS = {
    "clean": CLEAN,
    "no final newline": CLEAN.strip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "a legacy code page": f"Mesure réelle\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": '"1,5","20,25","0,125"\n"4,0","0,5","1200,5"\n',
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands with spaces": "1,5;20,25;0,125\n4;0,5;1\u00a0200,5\n",
    "labels last": f"sc0,sc1,sc2,user\n{ROWS[0]},near\n{ROWS[1]},far\n",
    "exponents": "1.5e0,2.025E+01,1.25e-1\n+4,.5,1200.5\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": f"Channel gains\n{CLEAN}",
    "title with loss in passing": f"Rayleigh fading with path loss\n{CLEAN}",
    "positions as labels": f'"[1, 2, 0]",{ROWS[0]}\n"[3, 4, 0]",{ROWS[1]}\n',
    "title with a number": f"Lab 3, 2024\n\n{CLEAN}",
    "padded title": f"Channel gains,,\n,,\n{CLEAN}",
    "comments": f"# from savetxt\n{CLEAN}% the end\n",
    "header": f"sc0,sc1,sc2\n{CLEAN}",
    "header of frequencies": f"15 kHz,30 kHz,45 kHz\n{CLEAN}",
    "title and header": f"Gains\nsc0,sc1,sc2\n{CLEAN}",
    "labels": f"near,{ROWS[0]}\nfar,{ROWS[1]}\n",
    "header and labels": f"user,a,b,c\nUE 1,{ROWS[0]}\nUE 2,{ROWS[1]}\n",
    "header and numbered users": f"user,sc0,sc1,sc2\n7,{ROWS[0]}\n9,{ROWS[1]}\n",
    "pandas": f",0,1,2\n0,{ROWS[0]}\n1,{ROWS[1]}\n",
    "pandas without index": f"0,1,2\n{CLEAN}",
    "pandas without header": f"0,{ROWS[0]}\n1,{ROWS[1]}\n",
    "pandas with named columns": f",sc0,sc1,sc2\n0,{ROWS[0]}\n1,{ROWS[1]}\n",
    "pandas saved twice": f",Unnamed: 0,0,1,2\n0,0,{ROWS[0]}\n1,1,{ROWS[1]}\n",
    "R": f'"V1" "V2" "V3"\n"1" {ROWS[0]}\n"2" {ROWS[1]}\n'.replace(",", " "),
    "blank rows": f"\n{ROWS[0]}\n\n,,\n{ROWS[1]}\n\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "long": "user,subchannel,gain\n0,0,1.5\n0,1,20.25\n0,2,.125\n1,0,4\n1,1,.5\n1,2,1200.5\n",
    "long, shuffled": "SNR;Tone;UE\n4;1;10\n1,5;1;9\n,125;3;9\n20,25;2;9\n,5;2;10\n1200,5;3;10\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it(form):
    np.testing.assert_array_equal(read(FORMS[form]), [GAINS])


@pytest.mark.parametrize("name", ["H.CSV", "h.tsv", "h.Txt", "h.dat"])
def test_extensions(name):
    np.testing.assert_array_equal(read(FORMS["tabs"], name), [GAINS])


@pytest.mark.parametrize(
    "text", ["1+2i,3-4i", "(1+2j),(3-4j)", "1 + 2i,-5i", " (1.0e+00+2.0e+00j), (3+-4j)", "1+2i,5"]
)
def test_complex_cells_are_responses(text):
    np.testing.assert_allclose(read(text), [[[5, 25]]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7\n", [[7]]),
        ("5,3,8\n2,9,4\n", [[5, 3, 8], [2, 9, 4]]),
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("0,7,3\n2,0,1\n", [[0, 7, 3], [2, 0, 1]]),
        ("0,1.5\n0,2.5\n", [[0, 1.5], [0, 2.5]]),
    ],
)
def test_whole_numbers_are_not_mistaken_for_labels(text, expected):
    np.testing.assert_array_equal(read(text), [expected])


def test_long_tables_with_snapshots():
    gains = np.random.default_rng(0).random((2, 2, 3))
    body = "".join(f"{s},{k},{n},{gains[s, k, n]}\n" for s, k, n in np.ndindex(2, 2, 3))
    np.testing.assert_array_equal(read(f"snapshot,user,subchannel,gain\n{body}"), gains)
    with pytest.warns(UserWarning, match="read as a long table"):
        np.testing.assert_array_equal(read(body), gains)


def test_a_column_that_is_empty_for_everyone_is_a_null_tone():
    with pytest.warns(UserWarning, match="null subchannels"):
        assert read("1.5,,2.5\n3.5,NaN,4.5\n").tolist() == [[[1.5, 0, 2.5], [3.5, 0, 4.5]]]


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("-10,20\n", "--unit db", {"unit": "db"}, [[0.1, 100]]),
        ("SNR in dB\n10,20\n", "--unit db", {"unit": "db"}, [[10, 100]]),
        ("PL_dB\n10,20\n", "--unit loss-db", {"unit": "loss-db"}, [[0.1, 0.01]]),
        ("ue,tone,attenuation\n0,0,30\n", "--unit loss-db", {"unit": "loss-db"}, [[1e-3]]),
        ("3,-4,1,2\n", "'part'", {"shape": (2, 2), "axes": "subchannel,part"}, [[25, 5]]),
        ("1,200\t3,400\n", "--decimal", {"decimal": ","}, [[1.2, 3.4]]),
        ("0,1,2\n5,3,8\n", "--header", {"header": True}, [[5, 3, 8]]),
        ("0,5,3\n1,8,4\n", "--no-index", {"index": False}, [[0, 5, 3], [1, 8, 4]]),
        (
            "user1,user2\n1.5,3\n2.5,4\n",
            "--axes",
            {"axes": "subchannel,user"},
            [[1.5, 2.5], [3, 4]],
        ),
        ("user,tone,a,b\n0,0,1,2\n", "--variable", {"variable": "b"}, [[2]]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    np.testing.assert_allclose(read(text, **options), [expected])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("1.5,2,3\n4,5\n6,7,8\n", "ragged: line 2"),
        ("1.5,2,3\n4,nan,6\n", "user 1, subchannel 1"),
        ("1.5,2,3\n4,5x,6\n", "line 2 has '5x'"),
        ("user,a,b\nnear,about 2,3\nfar,4,5.5\n", "line 2 has 'about 2'"),
        ("1.5,2,3\n4,(5.5),6\n", r"line 2 has '\(5.5\)'"),
        ("1.5,2,3\n4,#DIV/0!,6\n", "line 2 has"),
        ("user,tone,gain\n0,0,1\n0,0,2\n", "lines 2 and 3"),
        ("user,tone,gain\n0,0,1\n1,1,2\n", "no row gives user 0, subchannel 1"),
        ("a,1.5,2\nb,3,4\nTotal,4.5,6\n", "a summary"),
        ("17,-60,[1 2 3 4]\n18,-61,[2 1 4 3]\n", r"lists of numbers \(see line 1"),
        ('rssi,len,data\n60,4,"[1,-2,3,4]"\n', r"lists of numbers \(see line 2"),
        ('{"t": 1, "csi": [[1, 2], [3, 4]]}\n', "lists of numbers"),
        ("a,1 2 3 4\nb,5 6 7 8\n", "lists of numbers"),
        ("# Created by Octave\n# name: a\n1.5 2\n# name: b\n3 4\n", "save -v7"),
        (b"PK\3\4 a workbook", "not a text file"),
    ],
)
def test_a_damaged_table_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


LARGE = np.random.default_rng(0).integers(1, 800, (900, 6)) / 8


def large(row="{cells}", top="", bottom="", delimiter=","):
    lines = [row.format(at=at, cells=delimiter.join(map(str, own))) for at, own in enumerate(LARGE)]
    return top + "\n".join(lines) + "\n" + bottom


@pytest.mark.parametrize(
    ("text", "is_plain"),
    [
        (large(), True),
        (large("{cells}\r", "\ufeffLab 3, 2024\n# a comment\na,b,c,d,e,f\n", "#eof\n"), True),
        (large("{at},{cells}", ",0,1,2,3,4,5\n"), True),
        (large(top="0,1,2,3,4,5\n"), True),
        (large("{cells};\n", delimiter=";"), True),
        (large("  {cells} ", delimiter="  "), True),
        (large(delimiter=";").replace(".", ","), False),
        (large("ue{at},{cells}"), False),
        (large(bottom="The end\n"), False),
    ],
    ids=lambda value: "" if isinstance(value, str) else None,
)
def test_a_large_file_reads_the_same_with_or_without_numpy(text, is_plain):
    np.testing.assert_array_equal(read(text, axes="snapshot,user")[..., 0], LARGE)
    assert (read_sheet(Path("h.csv")).block is not None) == is_plain


def test_the_end_of_a_large_file_counts_as_much_as_its_start():
    assert read(large("{at},{cells}", bottom="5,1,1,1,1,1,1\n"), axes="snapshot,user").shape[1] == 7
    with pytest.raises(InputError, match="line 901 has '5x'"):
        read(large(bottom="1,1,1,1,1,5x\n"), axes="snapshot,user")
    body = "".join(f"{k},{n},1.5\n\n" for k, n in np.ndindex(4, 600))
    with pytest.raises(InputError, match="lines 2 and 4802 are for the same"):
        read(f"user,tone,gain\n{body}0,0,2.5\n")
