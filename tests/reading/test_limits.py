"""Files that are too large, mistyped or damaged."""

import gzip
import io
import random
import zipfile

import openpyxl
import pytest

import coalgraph as cg
from tests.meters.cases import LOAD, LONG, refused, series
from tests.reading import exports


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(frame):
    buffer = io.BytesIO()
    frame.to_excel(buffer)
    # Without the time of writing, so that the same bytes are damaged on every run.
    with zipfile.ZipFile(buffer) as book:
        return zipped({name: book.read(name) for name in book.namelist() if "docProps" not in name})


TEXT = series([1] * 200)
SAMPLES = {
    "load_kwh.csv": LOAD[:12].to_csv().encode(),
    "long.csv": LONG[::8].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M").encode(),
    "utf16.csv": series([1, 2, 3]).encode("utf-16"),
    "load_kwh.xlsx": workbook(LOAD[:12]),
    "load_kwh.parquet": LOAD[:12].to_parquet(),
    "all.zip": zipped({"anna.csv": TEXT}),
    "anna.csv.gz": gzip.compress(TEXT.encode(), mtime=0),
    "nem12.csv": exports.NEM12.encode(),
    "green.xml": exports.GREEN_BUTTON.encode(),
    "enedis.csv": exports.ENEDIS.encode(),
    "fluvius.csv": exports.FLUVIUS.encode(),
    "cups.csv": exports.cups("27/10/2024", range(1, 8)).encode(),
    "enphase.csv": exports.ENPHASE.encode(),
    "ausgrid.csv": exports.AUSGRID.encode(),
    "pecan.csv": exports.PECAN_STREET.encode(),
}


def damaged(data, rng):
    at = rng.randrange(len(data))
    noise = rng.choice([rng.randbytes(rng.randint(1, 4)), bytes([rng.choice(b'09,;."\n-:e ')])])
    return rng.choice(
        [
            data[:at],
            data[at:],
            data[:at] + noise + data[at:],
            data[:at] + noise + data[at + len(noise) :],
            data[:at] + data[at + rng.randint(1, 40) :],
        ]
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(read, name):
    assert read(SAMPLES[name], name).load_kwh.sum().sum() > 0
    rng, n_refused = random.Random(name), 0
    for _ in range(50):
        try:
            read(damaged(SAMPLES[name], rng), name)
        except cg.CoalgraphError:
            n_refused += 1
    assert n_refused > 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "It is empty"),
        ("time,load_kwh\n", "header but no readings"),
        (series(["1,2"] * 5, "time,load_kwh,pv_kwh")[:-3], "Line 6 has 2 fields.*cut off"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not text, Excel or Parquet"),
        ("<html><body>Please log in</body></html>", "XML or HTML without"),
        (zipped({"inner.zip": zipped({"anna.csv": TEXT})}), "archive inside an archive"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_file_without_readings_says_why(read, content, message):
    with refused(f"anna.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("year", "message"),
    [
        ("2042", "no reading between .* and 2042-06-12.*mistyped"),
        ("2025", "no reading between .* and 2025-06-12.*mistyped"),
        ("2014", "no reading between 2014-06-12.*mistyped"),
        ("2204", "2204-06-12.* outside the years"),
        ("0224", "0224-06-12.* outside the years"),
    ],
)
@pytest.mark.parametrize("cumulative", [False, True])
def test_a_mistyped_year_is_named(read, year, message, cumulative):
    with refused(message):
        read(TEXT.replace("2024-06-12 05", f"{year}-06-12 05"), cumulative=cumulative)


def test_a_mistyped_year_on_a_row_of_a_whole_day(read):
    with refused("no reading between .* and 2034-06-12.*mistyped"):
        read(exports.NEM12.replace("20240612,2,", "20340612,2,"))


@pytest.mark.parametrize("entity", ['"5000"', 'SYSTEM "value.txt"'])
def test_xml_entities_are_not_expanded(read, write, entity):
    write("value.txt", "5000")
    feed = exports.GREEN_BUTTON.replace(">5000<", ">&v;<")
    with refused("declares XML entities"):
        read(f"<!DOCTYPE feed [<!ENTITY v {entity}>]>{feed}", "anna.xml")


@pytest.mark.parametrize(
    ("limit", "size", "name", "message"),
    [
        ("files.sources.MAX_FILE_BYTES", 100, "load_kwh.csv", "It has"),
        ("files.sources.MAX_FILE_BYTES", 2000, "anna.csv.gz", "unpacks to at least"),
        ("files.sources.MAX_FILE_BYTES", 2000, "all.zip", "A file in it has"),
        ("files.sources.MAX_UNPACKED_BYTES", 2000, "all.zip", "unpacks to"),
        ("files.sources.MAX_UNPACKED_BYTES", 2000, "load_kwh.xlsx", "unpacks to"),
        ("files.sources.MAX_FILES", 0, "all.zip", "1 files"),
        ("layouts._messages.MAX_MESSAGE_BYTES", 100, "green.xml", "bytes of XML"),
        ("files.sheets.MAX_CELLS", 20, "load_kwh.parquet", "48 values"),
        ("grid.MAX_CELLS", 20, "load_kwh.csv", "3 members over 12 intervals"),
    ],
)
def test_each_limit_is_enforced(read, monkeypatch, limit, size, name, message):
    monkeypatch.setattr(f"coalgraph.reading.{limit}", size)
    with refused(f"{message}.*the limit is {size:,}"):
        read(SAMPLES[name], name)


def test_a_file_past_the_limit_is_refused_unread(write):
    path = write("anna.csv", TEXT)
    with path.open("r+b") as file:
        file.truncate(4 * 10**9 + 1)
    with refused("the limit is 4,000,000,000"):
        cg.read_meters(path)
    path.unlink()


def test_a_stray_cell_does_not_expand_into_a_vast_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save(tmp_path / "anna.xlsx")
    with refused("A sheet spans 16,384,000,000 cells"):
        cg.read_meters(tmp_path / "anna.xlsx")
