"""Data sets in pieces, as pyarrow, Spark and Dask write them."""

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import coalgraph as cg
from tests.meters.cases import has_note, refused

STAMPS = pd.date_range("2024-01-31 21:00", periods=6, freq="h", name="time")
KWH = {"007": [1, 2, 4, 3, 9, 1], "solar farm 2024": [5, 0.5, 7, 6, 2, 3]}
ROWS = (
    pd.DataFrame(KWH, STAMPS).reset_index().melt("time", var_name="member", value_name="load_kwh")
)


@pytest.fixture
def read_set(tmp_path):
    def read_set(rows, by=None, format="parquet", **options):
        table, folder = pa.Table.from_pandas(rows, preserve_index=False), tmp_path / "set"
        flavor = by and "hive"
        ds.write_dataset(
            table, folder, format=format, partitioning=by, partitioning_flavor=flavor, **options
        )
        (folder / "_SUCCESS").touch()
        meters = cg.read_meters(folder)
        assert not has_note(meters, "Skipped")
        assert meters.load_kwh.index.equals(STAMPS)
        return meters

    return read_set


@pytest.mark.parametrize(
    ("by", "format"),
    [
        ("month member", "parquet"),
        ("member month", "csv"),
        ("month", "parquet"),
        ("region member", "parquet"),
    ],
)
def test_a_member_keeps_the_name_of_its_folder(read_set, by, format):
    rows = ROWS.assign(month=ROWS["time"].dt.month, region="north")
    assert read_set(rows, by.split(), format).load_kwh.to_dict("list") == KWH


def test_meters_are_numbered_within_their_site(read_set):
    rows = ROWS.rename(columns={"member": "site"}).assign(meter=1)
    assert list(read_set(rows, ["site", "meter"]).load_kwh) == ["007_1", "solar farm 2024_1"]


def test_folders_give_the_direction(read_set):
    rows = ROWS.rename(columns={"load_kwh": "kwh"})
    rows = pd.concat([rows.assign(kind="load"), rows.assign(kind="generation", kwh=rows.kwh / 2)])
    meters = read_set(rows, ["kind", "member"])
    assert meters.load_kwh.to_dict("list") == (2 * meters.generation_kwh).to_dict("list") == KWH


def test_folders_give_the_day(read_set):
    rows = ROWS.assign(date=ROWS["time"].dt.date, hour=ROWS["time"].dt.hour).drop(columns="time")
    assert read_set(rows, ["date"]).load_kwh.to_dict("list") == KWH


def test_pieces_may_end_inside_a_numbered_member(read_set):
    rows = ROWS.assign(member=[1] * 6 + [2] * 6)
    meters = read_set(rows, max_rows_per_file=4, max_rows_per_group=4)
    assert meters.load_kwh.to_dict("list") == dict(zip("12", KWH.values(), strict=True))


def test_rows_without_a_member_are_refused(read_set):
    with refused("have no member"):
        read_set(ROWS.assign(member=["mill"] * 6 + [None] * 6), ["member"])
