"""Plain tables in their shapes, and spread over files."""

import gzip
import shutil

import pandas as pd
import pytest

import coalgraph as cg
from tests.meters.cases import (
    GENERATION,
    HOURS,
    LOAD,
    LONG,
    assert_holds,
    assert_values,
    has_note,
    own,
    refused,
    series,
    table,
)

KINDS = {"load": LOAD, "pv": GENERATION}
FLAT = LONG.reset_index()
FOLDERS = {
    "wide": {"load_kwh.csv": LOAD, "pv_kwh.csv": GENERATION},
    "wide Parquet": {"load_kwh.parquet": LOAD, "generation_kwh.parquet": GENERATION},
    "wide Excel": {"Verbrauch kWh.xlsx": LOAD, "Erzeugung kWh.xlsx": GENERATION},
    "wide, both kinds": {
        "all.csv": LOAD.add_suffix(" load (kWh)").join(GENERATION.add_suffix(" PV (kWh)"))
    },
    **{
        f"two header rows, {suffix}": {f"all.{suffix}": LONG.unstack("member")}
        for suffix in ("csv", "xlsx", "parquet")
    },
    "long": {"all.csv": LONG},
    "long, shuffled, with row numbers": {"all.csv": FLAT.sample(frac=1, random_state=0)},
    "long Parquet": {"all.parquet": LONG},
    "long Excel": {"all.xlsx": FLAT},
    "a row per kind": {
        "all.csv": LONG.set_axis(["consumption", "production"], axis=1)
        .melt(var_name="type", ignore_index=False)
        .assign(unit="kWh")
    },
    "a file per member": {f"{m}.csv": own(m) for m in LOAD},
    "import and export": {f"{m}.csv": own(m, "Import (kWh)", "Export (kWh)") for m in LOAD},
    "a file per member and day": {
        f"{m}_{day}.csv": own(m).loc[day] for m in LOAD for day in ("2024-06-12", "2024-06-13")
    },
    "a file per member and kind": {
        f"{m}_{kind}.csv": frame[m].rename("kWh") for m in LOAD for kind, frame in KINDS.items()
    },
    "a folder per member": {
        f"{m}/{kind}.csv": frame[m].rename("kWh") for m in LOAD for kind, frame in KINDS.items()
    },
    "a folder per kind": {
        f"{kind}/{m}.csv": frame[m].rename("kWh") for m in LOAD for kind, frame in KINDS.items()
    },
    "Parquet partitions": {f"member={m}/part-0.parquet": own(m) for m in LOAD},
}


@pytest.mark.parametrize("shape", FOLDERS)
def test_every_shape_gives_the_same_data(read_folder, shape):
    assert_holds(read_folder(FOLDERS[shape]))


def test_a_list_a_pattern_a_zip_and_gzip(write, tmp_path):
    paths = [write(f"{m}.csv", own(m)) for m in LOAD]
    assert_holds(cg.read_meters(paths))
    assert_holds(cg.read_meters(str(tmp_path / "data" / "*.csv")))
    assert_holds(cg.read_meters(shutil.make_archive(tmp_path / "all", "zip", tmp_path / "data")))
    packed = [write(f"{path.name}.gz", gzip.compress(path.read_bytes())) for path in paths]
    assert_holds(cg.read_meters(packed))


@pytest.mark.parametrize(
    "sheets", [{"Load (kWh)": LOAD, "PV (kWh)": GENERATION}, {m: own(m) for m in LOAD}]
)
def test_a_sheet_per_kind_or_member(tmp_path, sheets):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Our street"]}).to_excel(book, sheet_name="Notes", index=False)
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title)
    meters = cg.read_meters(tmp_path / "book.xlsx")
    assert_holds(meters)
    assert has_note(meters, "no readings in the sheets 'Notes'")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_parquet_keeps_the_zone_of_its_index(read, unit):
    load = LOAD.set_axis(HOURS.tz_localize("Asia/Tokyo").as_unit(unit).rename(None))
    meters = read(load, "load_kwh.parquet")
    assert_holds(meters, load, 0 * load)
    assert str(meters.load_kwh.index.tz) == "Asia/Tokyo"


def test_a_folder_may_hold_other_things(read_folder):
    extras = {"photo.png": b"\x89PNG", "README.txt": "Our street.", ".hidden.csv": "?"}
    meters = read_folder(FOLDERS["long"] | extras)
    assert_holds(meters)
    assert has_note(meters, "photo.png")
    assert has_note(meters, "README.txt")


@pytest.mark.parametrize("other", ["id,kwp\nanna,3\nben,4\n", series([0.1, 0.2], "time,price")])
def test_a_table_of_something_else_is_refused_by_name(read_folder, other):
    with refused("other.csv: .*leave the file out"):
        read_folder(FOLDERS["long"] | {"other.csv": other})


def test_files_that_overlap_must_agree(read_folder):
    days = {"anna_2024-06-12.csv": own("anna")[:30], "anna_2024-06-13.csv": own("anna")[24:]}
    assert_values(read_folder(days).load_kwh, LOAD["anna"])
    with refused("'anna' has different load readings for 2024-06-13 00:00"):
        read_folder({"anna_2024-06-13.csv": own("anna")[24:] + 1})


def test_a_member_without_generation_has_zeros_and_a_note(read_folder):
    meters = read_folder({"load_kwh.csv": LOAD, "pv_kwh.csv": GENERATION[["anna", "007"]]})
    assert_holds(meters, LOAD, GENERATION.assign(Müller=0))
    assert "'Müller': No generation is given, so it is zero." in meters.notes


def test_a_name_in_two_spellings_is_refused(read_folder):
    with refused("'anna' and 'Anna' seem to be one member"):
        read_folder({"load_kwh.csv": LOAD, "pv_kwh.csv": GENERATION.rename(columns=str.title)})


@pytest.mark.parametrize("name", ["Total", "Summe", "Temperature", "price_per_kwh", "$/kWh"])
def test_totals_and_other_quantities_are_not_members(read, name):
    meters = read(LOAD.assign(**{name: 1.5}), "load_kwh.csv")
    assert_holds(meters, LOAD, 0 * LOAD)
    assert has_note(meters, name)


def test_a_total_under_any_name_is_not_billed_as_a_member(read):
    load = LOAD.assign(Street=LOAD.sum(axis=1).round(3))
    with refused("'Street' is the sum of the others.*columns='ignore:Street'"):
        read(load, "load_kwh.csv")
    assert_holds(read(load, "load_kwh.csv", columns="ignore:Street"), LOAD, 0 * LOAD)


def test_columns_name_what_the_header_does_not_tell(read):
    text = "When,Flat,Main,Heater,Roof\n" + "".join(
        f"2024-06-12 0{hour}:00,{flat},{flat},0.5,{hour}\n" for hour in (0, 1) for flat in (1, 2)
    )
    with refused("columns='"):
        read(text, unit="kWh")
    mapping = {"time": "when", "member": "Flat", "load": ["Main", "Heater"], "generation": "Roof"}
    for columns in (mapping, "member:Flat,load:Main,load:Heater,generation:Roof"):
        meters = read(text, unit="kWh", columns=columns)
        assert meters.load_kwh.sum().to_dict() == {"1": 3, "2": 5}
        assert_values(meters.generation_kwh, [[0, 0], [1, 1]])
    with refused("no column 'Mian'.*'Main'"):
        read(text, unit="kWh", columns="load:Mian")


def test_two_unknown_flows_are_not_taken_for_two_members(read):
    with refused("'Ulos' are often zero.*columns='load:NAME,generation:NAME'"):
        read(own("anna", "Sisään (kWh)", "Ulos (kWh)"))


def test_an_unknown_layout_lists_its_columns(read):
    with refused("'Alpha', 'Beta', 'Gamma'"):
        read("Alpha;Beta;Gamma\nx;1;2\ny;3;4\n")


def test_a_date_with_a_time_or_an_hour(read):
    values = LOAD["anna"]
    for header, times in (("time", HOURS.strftime("%H:%M")), ("hour", HOURS.hour + 1)):
        stamps = [f"{day},{time}" for day, time in zip(HOURS.date, times, strict=True)]
        meters = read(table(stamps, values, f"date,{header},load_kwh"))
        assert_holds(meters, LOAD[["anna"]], 0 * LOAD[["anna"]])


def test_identifiers_that_a_spreadsheet_rounded_are_refused(read):
    with refused("rounded the identifiers"):
        read(series(["5.41449E+17,1", "5.41449E+17,2"], "time,ean,load_kwh"), columns="member:ean")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("unit", "kVA"),
        ("tz", "Mars/Olympus"),
        ("stamp", "middle"),
        ("values", "net"),
        ("columns", "load"),
        ("columns", {"price": "load_kwh"}),
        ("cumulative", "yes"),
        ("date_order", "ydm"),
        ("decimal", ";"),
        ("encoding", "morse"),
    ],
)
def test_a_bad_argument_is_named(read, name, value):
    with refused(f"{name} must"):
        read(series([1, 2]), **{name: value})


def test_bad_paths(tmp_path):
    with refused("no file or folder .*absent.csv"):
        cg.read_meters(tmp_path / "absent.csv")
    with refused("no meter files"):
        cg.read_meters(tmp_path)
    with refused("use MeterData"):
        cg.read_meters(LOAD)
