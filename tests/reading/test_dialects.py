"""The same readings, as different people and programs save them."""

import csv
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coalgraph as cg
from tests.meters.cases import HOURS, assert_holds, assert_values, has_note, refused, series, table

DATE_FORMATS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M",
    "%Y/%m/%d %H:%M",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%a, %B %d, %Y %H:%M",
    "%Y%m%d%H%M",
]
PER_KWH = {"kWh": lambda _: 1, "Wh": lambda _: 1000, "kW": lambda minutes: 60 / minutes}


@st.composite
def meter_data(draw):
    names = st.sampled_from(["anna", "Müller", "007", "Ben Ode", "Núñez, J.", "flat_2", "=1+1"])
    members = draw(st.lists(names, min_size=2, max_size=4, unique=True))
    minutes, zone = draw(st.sampled_from([15, 30, 60])), draw(st.sampled_from([None, "CET"]))
    # Past the 12th, so that the order of day and month shows. Two are eves of a clock change.
    day = draw(st.sampled_from(["2024-03-30", "2024-10-26", "2023-12-31"]))
    index = pd.date_range(f"{day} 20:00", periods=12 * 60 // minutes, freq=f"{minutes}min", tz=zone)
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    kwh = rng.integers(1, 4000, (2, len(index), len(members))) / 1000
    kwh[rng.random(kwh.shape) < draw(st.sampled_from([0, 0.05]))] = np.nan
    return minutes, *(pd.DataFrame(values, index, members) for values in kwh)


def tables_of(shape, stamps, load, generation, unit):
    """The rows of each file, by the file's name."""
    kinds = f"load ({unit})", f"generation ({unit})"
    own = {m: list(zip(stamps, load[m], generation[m], strict=True)) for m in load}
    if shape == "long":
        return {"all": [("member", "time", *kinds), *((m, *row) for m in own for row in own[m])]}
    if shape == "per member":
        return {member: [("time", *kinds), *rows] for member, rows in own.items()}
    return {
        kind: [("time", *frame), *zip(stamps, *frame.to_numpy().T, strict=True)]
        for kind, frame in zip(kinds, (load, generation), strict=True)
    }


@settings(max_examples=80)
@given(meter_data(), st.data())
def test_random_data_in_a_random_dialect_reads_back(data, dialect):
    def one_of(*options):
        return dialect.draw(st.sampled_from(options))

    minutes, load, generation = data
    shape, unit = one_of("wide", "long", "per member"), one_of(*PER_KWH)
    stamp, order, blank = one_of("start", "end"), one_of(1, -1), one_of("", "NaN", "n/a")
    separator, mark = one_of(",.", ";,", ";.", "\t.", "\t,", "|.")
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "cp1252")
    above, below = one_of([], [["Our street"], []]), one_of([], [[], ["End of report"]])
    case, newline = one_of(str, str.upper, str.title), one_of("\n", "\r\n")
    quoting = one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    stamps = load.index.shift(int(stamp == "end")).strftime(one_of(*DATE_FORMATS))

    def spelled(cell):
        if isinstance(cell, str):
            return cell
        return (
            blank if np.isnan(cell) else f"{cell * PER_KWH[unit](minutes):.4f}".replace(".", mark)
        )

    with tempfile.TemporaryDirectory() as folder:
        for name, (header, *rows) in tables_of(shape, stamps, load, generation, unit).items():
            header = [cell if cell in load else case(cell) for cell in header]
            text = io.StringIO()
            writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=newline)
            writer.writerows(
                [*above, header, *(map(spelled, row) for row in rows[::order]), *below]
            )
            Path(folder, f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
        meters = cg.read_meters(folder, tz=load.index.tz, stamp=stamp)
    assert_holds(meters, load, generation)


def test_day_or_month_first_is_never_guessed(read):
    text = table(["01/02/2024 00:00", "01/02/2024 01:00"], [1, 2])
    with refused("may be 2024-02-01 or 2024-01-02.*date_order='dmy' or date_order='mdy'"):
        read(text)
    assert read(text, date_order="dmy").load_kwh.index[0] == pd.Timestamp("2024-02-01")
    assert read(text, date_order="mdy").load_kwh.index[0] == pd.Timestamp("2024-01-02")


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    with refused("spelled in two ways"):
        read(table(["2024-12-06 23:00", "13/06/2024 00:00"], [1, 2]))


@pytest.mark.parametrize(
    ("stamps", "first"),
    [
        ([1718150400, 1718154000], "2024-06-12 00:00:00+00:00"),
        ([1718150400000, 1718154000000], "2024-06-12 00:00:00+00:00"),
        ([45455.25, 45455.5], "2024-06-12 06:00:00"),
        (["12 juin 2024 00:00", "12 juin 2024 01:00"], "2024-06-12 00:00:00"),
    ],
)
def test_other_spellings_of_time(read, stamps, first):
    assert str(read(table(stamps, [1, 2])).load_kwh.index[0]) == first


def test_a_mark_that_may_set_off_thousands_is_never_guessed(read):
    text = f"time\tload_wh\n{HOURS[0]}\t1,250\n{HOURS[1]}\t2,500\n"
    with refused("'1,250' may set off decimals or thousands.*decimal="):
        read(text)
    assert_values(read(text, decimal=".").load_kwh, [1.25, 2.5])
    assert_values(read(text, decimal=",").load_kwh, [0.00125, 0.0025])


@pytest.mark.parametrize("number", ["1.234,5", "1,234.5", "1 234,5", "1'234.5", "1.2345E+3"])
def test_marks_between_thousands(read, number):
    assert_values(read(series([f'"{number}"', 7])).load_kwh, [1234.5, 7])


@pytest.mark.parametrize("cell", ["1.2.3", "12x", "inf", "1e999"])
def test_a_cell_that_is_no_number_is_named(read, cell):
    with refused(f"'{cell}' in column 'load_kwh', row 2"):
        read(series([0.5, cell, 0.25]))


def test_encoding_decides_the_names(read):
    text = series(["1,2", "3,4"], "time,Paweł,Żaneta").encode("cp1250")
    for encoding, names in (("cp1250", ["Paweł", "Żaneta"]), ("cp1252", ["Pawe³", "¯aneta"])):
        meters = read(text, "load_kwh.csv", encoding=encoding)
        assert list(meters.load_kwh) == names
    with refused("not ascii text"):
        read(text, "load_kwh.csv", encoding="ascii")


def test_totals_and_repeated_headers_are_not_readings(read):
    meters = read(series([1, 2]) + series([3], start=HOURS[2]) + "Total,6\n")
    assert_values(meters.load_kwh, [1, 2, 3])
    assert has_note(meters, "Total 6")


def test_a_reading_is_never_dropped_for_want_of_a_date(read):
    with refused("'7' has no date"):
        read(series([1, 2, 3, 4]) + ",7\n")


def test_a_decimal_comma_among_commas_is_refused(read):
    with refused("names 2 columns, but the rows have 3"):
        read(series(["1,5", "2,5"]))
