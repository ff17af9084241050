import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ofdm_gym import InputError, load_gains
from ofdm_gym.channels.files.packets import load_packets

GAINS = [[1.125, 20.25, 1e-13], [4, 1 / 8, 1200.5]]
LONG = [[user, tone, gain] for user, row in enumerate(GAINS) for tone, gain in enumerate(row)]


def saved(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("h.xlsx")
    return "h.xlsx"


def rewrite(old, new):
    with zipfile.ZipFile("h.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile("h.xlsx", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


FORMS = {
    "clean": GAINS,
    "margins": [[], [None, *GAINS[0]], [], [None, *GAINS[1]]],
    "title, header and labels": [
        ["Lab 3", datetime.date(2024, 5, 1)],
        ["user", "sc0", "sc1", "sc2"],
        ["near", *GAINS[0]],
        ["far", *GAINS[1]],
    ],
    "numbers as text": [[f" {gain}" for gain in row] for row in GAINS],
    "long": [["user", "subchannel", "gain"], *LONG],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_workbook_follows_the_rules_for_text(form):
    np.testing.assert_array_equal(load_gains(saved(data=FORMS[form], notes=[["by", 7]])), [GAINS])


def test_a_decimal_mark_is_for_text_cells_only():
    assert load_gains(saved(data=[[1.125, "2,5"]]), decimal=",").tolist() == [[[1.125, 2.5]]]


def test_sheets_and_columns_are_chosen_by_name():
    path = saved(wide=GAINS, long=[["user", "tone", "a", "b"], *([*row, 7] for row in LONG)])
    with pytest.raises(InputError, match=r"wide \(2, 3\), long \(7, 4\); .*--variable"):
        load_gains(path)
    with pytest.raises(InputError, match="Did you mean 'wide'"):
        load_gains(path, variable="Wide")
    for variable in ("wide", "long.a"):
        np.testing.assert_array_equal(load_gains(path, variable=variable), [GAINS])


def test_formulas_give_their_stored_results():
    path = saved(data=[[1.5, "=2*A1"]])
    with pytest.raises(InputError, match="line 1 of data has a formula with no stored result"):
        load_gains(path)
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read("xl/worksheets/sheet2.xml")
    rewrite(sheet[sheet.index(b"</f>") : sheet.index(b"</c></row>")], b"</f><v>3</v>")
    assert load_gains(path).tolist() == [[[1.5, 3]]]


def test_a_wrongly_stated_size_does_not_cut_the_table():
    path = saved(data=GAINS)
    rewrite(b'ref="A1:C2"', b'ref="A1:A1"')
    np.testing.assert_array_equal(load_gains(path), [GAINS])


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"path loss": GAINS}, "sheet's name.*--unit loss-db"),
        ({"data": [["SNR (dB)"], *GAINS]}, "line 1 mentions dB"),
        ({"data": [[1.5, 2], [3, "#DIV/0!"]]}, "line 2 has '#DIV/0!'"),
        ({"data": [{"XFD": 1}, *[[1]] * 1024]}, "limited to"),
        ({}, "no rows of numbers"),
    ],
)
def test_bad_workbooks_are_refused(sheets, message):
    with pytest.raises(InputError, match=message):
        load_gains(saved(**sheets))


def test_a_truncated_workbook():
    path = Path(saved(data=GAINS))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        load_gains(path)


def test_packets_in_a_workbook():
    path = saved(data=[["time (ms)", "bytes"], [0, 100], [12.5, 1428]])
    assert load_packets(path).tolist() == [[0, 100], [0.0125, 1428]]


def test_sheets_are_stacked():
    path = saved(I=[[3, 1.5]], Q=[[4, -2]], other=GAINS)
    assert load_gains(path, variable="I,Q", axes="part,user,subchannel").tolist() == [[[25, 6.25]]]
    with pytest.raises(InputError, match="one shape"):
        load_gains(path, variable="I,other")


def formatted(rows, columns, number_format):
    book = openpyxl.load_workbook(saved(data=rows))
    for column in columns:
        for cell in book["data"][column]:
            cell.number_format = number_format
    book.save("h.xlsx")
    return "h.xlsx"


@pytest.mark.parametrize("number_format", ['0.0" dB"', r"0.0\ \d\B", '0"dBm";-0"dBm"', "0 [$dB]"])
def test_a_number_format_gives_the_unit(number_format):
    path = formatted([[10, 20]], "AB", number_format)
    with pytest.raises(InputError, match="number format mentions dB"):
        load_gains(path)
    np.testing.assert_allclose(load_gains(path, unit="db"), [[[10, 100]]])


def test_a_number_format_belongs_to_its_column():
    path = formatted([["level", "gain"], [10, 2.5], [20, 3.5]], "A", '0" dB"')
    assert load_gains(path, variable="gain").ravel().tolist() == [2.5, 3.5]
    path = formatted([[0, 100], [12.5, 1428]], "A", '0.0" ms"')
    assert load_packets(path).tolist() == [[0, 100], [0.0125, 1428]]


def test_gains_that_are_formatted_as_dates_are_not_dropped():
    with pytest.raises(InputError, match="formatted as a date"):
        load_gains(formatted(GAINS, "C", "d-mmm"))


def test_a_stored_zero_counts_only_if_it_was_computed():
    path = saved(data=[[1.5, "=0*A1"]])
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read("xl/worksheets/sheet2.xml")
    rewrite(sheet[sheet.index(b"</f>") : sheet.index(b"</c></row>")], b"</f><v>0</v>")
    with pytest.raises(InputError, match="never computed"):
        load_gains(path)
    rewrite(b'fullCalcOnLoad="1"', b"")
    assert load_gains(path).tolist() == [[[1.5, 0]]]


def test_a_strict_workbook_is_told_how_to_be_saved():
    path = saved(data=GAINS)
    rewrite(b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml")
    rewrite(
        b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument"
    )
    with pytest.raises(InputError, match="ordinary Excel workbook"):
        load_gains(path)
