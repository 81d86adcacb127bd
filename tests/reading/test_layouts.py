import numpy as np
import pandas as pd
import pytest
from numpy import nan

from tests.meters.cases import assert_values, has_note, refused
from tests.reading import exports


def first_stamp(meters):
    return str(meters.load_kwh.index[0])


def test_nem12(read):
    meters = read(exports.NEM12)
    assert first_stamp(meters) == "2024-06-12 00:00:00+10:00"
    assert_values(meters.load_kwh["SITE000001"], [nan, nan, *range(2, 48)])
    assert_values(meters.generation_kwh["SITE000001"], [0.5] * 48)
    assert_values(meters.load_kwh["SITE000002"], [3] * 48)
    assert has_note(meters, "Did not use the channels 'Q1'")
    assert has_note(meters, "substituted 3 values")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("900\n", "", "cut off"),
        ("NEM12", "NEM13", "Ask for NEM12"),
        ("46,47,V", "46,V", "Line 3 "),
        ("46,47,V", "46,47,48,V", "Line 3 .*48 values"),
        ("M2,kWh", "M2,kJ", "Line 11 .*unit"),
    ],
)
def test_faulty_nem12(read, old, new, message):
    with refused(message):
        read(exports.NEM12.replace(old, new))


def test_green_button(read):
    meters = read(exports.GREEN_BUTTON, "anna.xml")
    assert first_stamp(meters) == "2024-06-12 00:00:00-07:00"
    assert_values(meters.load_kwh["anna"], [0.5, 0.25])
    assert_values(meters.generation_kwh["anna"], [0, 1])
    assert has_note(meters, "not of active energy")


def test_green_button_counts_net_readings_only_without_both_directions(read):
    net = [10000, -20000]
    channels = (1, 4, 72, net), (2, 4, 72, net), (2, 1, 72, [15000, 0]), (2, 19, 72, [5000, 20000])
    meters = read(exports.green_button(*channels), "site.xml")
    assert meters.load_kwh.to_dict("list") == {"site 1": [1, 0], "site 2": [1.5, 0]}
    assert meters.generation_kwh.to_dict("list") == {"site 1": [0, 2], "site 2": [0.5, 2]}


def test_enedis_gives_mean_watts_at_the_end(read):
    meters = read(exports.ENEDIS)
    assert first_stamp(meters) == "2024-06-12 00:00:00+02:00"
    assert_values(meters.load_kwh["01234567890123"], [0.5, nan, 0.25])
    produced = read(exports.ENEDIS.replace("Consommation", "Production"))
    assert_values(produced.generation_kwh, [0.5, nan, 0.25])


def test_enedis_with_its_columns_in_another_order(read):
    rows = (";".join(line.split(";")[::-1]) for line in exports.ENEDIS.splitlines())
    meters = read(exports.lines(*rows))
    assert first_stamp(meters) == "2024-06-12 00:00:00+02:00"
    assert_values(meters.load_kwh["01234567890123"], [0.5, nan, 0.25])


def test_enedis_with_the_meter_in_every_row(read):
    header = "Identifiant PRM;Grandeur physique;Grandeur métier;Unité;Horodate;Valeur"
    rows = [
        f"0123;{quantity};2024-06-12 {time};2000"
        for quantity in ("PA;CONS;W", "PRI;CONS;VAr")
        for time in ("00:15:00", "00:30:00")
    ]
    meters = read(exports.lines(header, *rows))
    assert first_stamp(meters) == "2024-06-12 00:00:00+02:00"
    assert_values(meters.load_kwh["0123"], [0.5, 0.5])
    assert has_note(meters, "'VAr'")


@pytest.mark.parametrize(
    "words",
    [
        {},
        {"Tot datum": "Tot Datum", "Van datum": "VAN DATUM"},
        {"Van datum": "From (date)", "Van tijdstip": "From (time)", "Afname": "Offtake"},
        {"Van datum": "Du (date)", "Van tijdstip": "De (heure)", "Afname": "Prélèvement"},
    ],
)
def test_fluvius_in_any_case_and_language(read, words):
    text = exports.FLUVIUS
    for dutch, other in words.items():
        text = text.replace(dutch, other)
    meters = read(text)
    assert first_stamp(meters) == "2024-02-01 06:45:00+01:00"
    assert_values(meters.load_kwh["541400000000000001"], [0.25, 0.125])
    assert_values(meters.generation_kwh, [0, 1.5])
    assert has_note(meters, "estimated 1 value of load")


def test_fluvius_keeps_both_passes_of_the_repeated_hour(read):
    starts = pd.date_range("2024-10-27 01:45", periods=10, freq="15min", tz="Europe/Brussels")
    rows = (f"{at:%d-%m-%Y;%H:%M:%S};Afname Nacht;{n};kWh" for n, at in enumerate(starts))
    load = read(exports.lines("Van datum;Van tijdstip;Register;Volume;Eenheid", *rows)).load_kwh
    assert load["anna"].to_dict() == {at: n for n, at in enumerate(starts)}


def test_fluvius_gas_is_refused(read):
    with refused("gas meter"):
        read(exports.FLUVIUS.replace("kWh", "m³"))


@pytest.mark.parametrize(
    ("date", "hours"),
    [
        ("01/02/2024", range(1, 25)),
        ("01/02/2024", [f"{hour:02}:00" for hour in range(1, 25)]),
        ("27/10/2024", range(1, 26)),
        ("27/10/2024", [1, 2, 3, *range(3, 25)]),
        ("31/03/2024", range(1, 24)),
        ("31/03/2024", [1, 2, *range(4, 25)]),
        ("31/03/2024", [1, *range(3, 25)]),
    ],
)
def test_cups_counts_hours_from_one(read, date, hours):
    load = read(exports.cups(date, hours)).load_kwh
    midnight = pd.to_datetime(date, dayfirst=True).tz_localize("Europe/Madrid")
    assert list(load.index) == list(pd.date_range(midnight, periods=len(hours), freq="h"))
    assert_values(load["ES01"], np.arange(len(hours)) + 0.5)


def test_cups_in_the_canaries_and_with_an_hour_too_many(read):
    canary = read(exports.cups("01/02/2024", [1, 2]), tz="Atlantic/Canary")
    assert first_stamp(canary) == "2024-02-01 00:00:00+00:00"
    with refused("hour 25, which its day does not have"):
        read(exports.cups("01/02/2024", range(1, 26)))


def test_enphase(read):
    meters = read(exports.ENPHASE)
    assert first_stamp(meters) == "2024-01-02 12:00:00"
    assert_values([meters.load_kwh["anna"], meters.generation_kwh["anna"]], [0.4, 0.3, 0.9, 0.1])
    assert first_stamp(read(exports.ENPHASE, date_order="dmy")) == "2024-02-01 12:00:00"


def test_named_columns_overrule_a_layout(read):
    columns = {"load": "Imported from Grid (Wh)", "generation": "Exported to Grid (Wh)"}
    meters = read(exports.ENPHASE, columns=columns, date_order="mdy")
    assert_values([meters.load_kwh["anna"], meters.generation_kwh["anna"]], [0, 0.2, 0.5, 0])


def test_ausgrid(read):
    meters = read(exports.AUSGRID)
    assert first_stamp(meters) == "2013-02-01 00:00:00"
    assert_values(meters.load_kwh["7"], np.arange(48) + 0.5)
    assert_values(meters.generation_kwh["7"], [0.25] * 48)
    assert has_note(meters, "1 day of CL")


def test_pecan_street(read):
    meters = read(exports.PECAN_STREET)
    assert first_stamp(meters) == "2018-06-12 00:00:00-05:00"
    assert meters.load_kwh.to_dict("list") == {"26": [0.5, 1], "43": [0.25, 1.5]}
    assert meters.generation_kwh.to_dict("list") == {"26": [0.25, 0.75], "43": [0, 0]}


def test_pecan_street_with_only_the_grid(read):
    meters = read(exports.PECAN_STREET.replace("use,gen", "grid,solar").replace(",4,", ",-4,"))
    assert_values([meters.load_kwh["26"], meters.generation_kwh["26"]], [0.5, 0, 0, 1])


def test_a_folder_may_mix_layouts(read_folder):
    meters = read_folder({"a.csv": exports.ENEDIS, "b.csv": exports.cups("12/06/2024", [1, 2])})
    assert first_stamp(meters) == "2024-06-12 00:00:00+02:00"
    assert_values(meters.load_kwh["ES01"], [0.5, 1.5])
    assert has_note(meters, "Enedis layout")
    assert has_note(meters, "CUPS layout")
