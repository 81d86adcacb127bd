"""A large text file is parsed by its types and in blocks. It must read as a small one does."""

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.reading.files import delimited, sheets
from tests.reading.test_random_layouts import random_export
from tests.reading.test_samples import EXPECTED, SAMPLES

STAMPS = pd.date_range("2024-05-01", periods=700, freq="15min", name="time")
KWH = pd.DataFrame(np.random.default_rng(0).random((700, 3)).round(3), STAMPS, list("abc"))
LONG = KWH.melt(var_name="member", value_name="load_kwh", ignore_index=False).to_csv()


@pytest.fixture
def as_large(monkeypatch):
    def as_large(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(sheets, "_LARGE_BYTES", 0)
            patch.setattr(delimited, "_BLOCK_BYTES", 1 << 14)
            return outcome(*arguments, **options)

    return as_large


def outcome(path, **options):
    try:
        meters = cg.read_meters(path, **options)
    except cg.CoalgraphError:
        return "refused"
    return meters.load_kwh.round(9).to_csv(), meters.generation_kwh.round(9).to_csv()


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.rstrip(),
        LONG.replace("\n", "\r\n"),
        LONG.replace("\n", "\r"),
        LONG.replace(":45:00,b", ':45:00,"b"'),
        LONG.replace("\n2024-05-03", "\n\n2024-05-03"),
        LONG.replace(",", ";").replace(".", ","),
        LONG + "Total,,1050\n",
    ],
    ids=["plain", "unended", "crlf", "cr", "quoted", "blank lines", "decimal comma", "total"],
)
def test_no_row_is_lost_between_blocks(write, as_large, text):
    load, _ = as_large(write("meters.csv", text))
    assert load == KWH.rename_axis(None).to_csv()


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith(".csv")])
def test_samples_read_the_same(as_large, name):
    options = EXPECTED[name]["kwargs"]
    assert as_large(SAMPLES / name, **options) == outcome(SAMPLES / name, **options)


def test_random_layouts_read_the_same(write, as_large):
    for number in range(30):
        content, options, *_ = random_export(np.random.default_rng([1, number]))
        path = write("anna.csv", content)
        assert as_large(path, **options) == outcome(path, **options), number
