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
@pytest.mark.parametrize("spelling", ["{}", "{:02}:00"])
def test_cups_counts_hours_from_one(read, date, hours, spelling):
    load = read(exports.cups(date, map(spelling.format, hours))).load_kwh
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


@pytest.mark.parametrize(("other", "kwh"), [("900", [1.104, 0.9]), ('"0,5"', [0.001104, 0.0005])])
def test_enphase_sets_off_thousands_of_wh(read, other, kwh):
    rows = '01/30/2024,"1,104"', f"01/31/2024,{other}", 'Total,"2,004"'
    assert_values(read(exports.lines("Date/Time,Energy Produced (Wh)", *rows)).generation_kwh, kwh)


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


def through(change, tz, freq):
    """Stamps around the change of the clocks in March or October."""
    day = {"March": "2024-03-31", "October": "2024-10-27"}[change]
    return pd.date_range(f"{day} 01:00", f"{day} 05:00", freq=freq, tz=tz)


@pytest.mark.parametrize("change", ["March", "October"])
def test_eda_reads_what_was_metered(read, change):
    stamps = through(change, "Europe/Vienna", "15min")
    rows = exports.eda_rows(stamps)
    overview = [["Zeitraum", rows[2][3]], ["01.03.2024", 500], ["01.04.2024", 400]]
    meters = read(exports.book({"Übersicht": overview, "Energiedaten": rows}), "report.xlsx")
    assert list(meters.load_kwh.index) == list(stamps)
    assert meters.load_kwh.drop_duplicates().to_dict("list") == {"AT01": [0.5], "AT02": [0]}
    assert meters.generation_kwh.drop_duplicates().to_dict("list") == {"AT01": [0], "AT02": [2]}
    assert has_note(meters, "estimated 1 value of generation")
    assert has_note(meters, "Only part of the load")


def test_eda_without_a_point_s_metered_column_is_refused(read):
    rows = exports.eda_rows(through("March", None, "h"))
    with refused("no metered consumption or generation for AT02"):
        read(exports.delimited(row[:7] + row[9:] for row in rows))


@pytest.mark.parametrize("change", ["March", "October"])
@pytest.mark.parametrize(("freq", "hours"), [("30min", 0.5), ("h", 1)])
def test_the_workbook_of_enedis(read_folder, change, freq, hours):
    edges = through(change, "Europe/Paris", freq)
    meters = read_folder(
        {
            f"{flow}.xlsx": exports.book(
                {"Page d'accueil": [["Bonjour"]], "Données": exports.enedis_rows(edges, flow)}
            )
            for flow in ("soutirée", "injectée")
        }
    )
    assert list(meters.load_kwh.index) == list(edges[:-1])
    for frame in (meters.load_kwh, meters.generation_kwh):
        assert_values(frame["01234567890123"], [nan, *hours * np.arange(1, len(edges) - 1)])


def test_the_daily_workbook_of_enedis(read):
    rows = [["PRM :", "01234567890123"], ["Date", "Valeur (en kWh)"]]
    rows += [["01/02/2024", 12.5], ["02/02/2024", 8]]
    meters = read(exports.book({"Export Production Quotidienne": rows}), "a.xlsx")
    assert first_stamp(meters) == "2024-02-01 00:00:00+01:00"
    assert_values(meters.generation_kwh["01234567890123"], [12.5, 8])


def test_enedis_states_the_step_of_rows_between_gaps(read):
    header = "Identifiant PRM;Grandeur physique;Grandeur métier;Unité;Horodate;Valeur;Pas"
    rows = (f"1;PA;CONS;W;2024-06-12 0{hour}:30:00;2000;PT30M" for hour in range(5))
    assert_values(read(exports.lines(header, *rows)).load_kwh, [1, nan] * 4 + [1])


@pytest.mark.parametrize("name", ["AS_kWh", "Excedente_kWh", "Energía vertida", "Inyección (kWh)"])
def test_cups_with_a_surplus_for_some_supplies(read, name):
    rows = [f"{c};01/02/2024;{h};1;{fed};0,5" for c, fed in (("A", 2), ("B", "")) for h in (1, 2)]
    meters = read(exports.lines(f"CUPS;Fecha;Hora;Consumo_kWh;{name};Autoconsumo_kWh", *rows))
    assert meters.generation_kwh.to_dict("list") == {"A": [2, 2], "B": [0, 0]}
    assert has_note(meters, "Did not use the columns 'Autoconsumo_kWh'")


@pytest.mark.parametrize("change", ["March", "October"])
def test_cups_of_i_de_in_wh_by_the_end_of_each_hour(read, change):
    ends = through(change, "Europe/Madrid", "h")
    rows = (f"ES01;{at:%Y/%m/%d %H:%M};{at.dst().seconds // 3600};Valle;400;100;" for at in ends)
    header = "CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh;"
    meters = read(exports.lines(header, *rows))
    assert meters.load_kwh["ES01"].to_dict() == dict.fromkeys(ends - pd.Timedelta("1h"), 0.4)
    assert_values(meters.generation_kwh, [0.1] * len(ends))


def test_ausgrid_holds_both_passes_of_the_repeated_hour_in_one_column(read):
    meters = read(exports.AUSGRID.replace("1/02/2013", "7/04/2013"), tz="Australia/Sydney")
    halves = [2.25, 2.75] * 2
    assert_values(meters.load_kwh, [0.5, 1.5, 2.5, 3.5, *halves, *np.arange(6, 48) + 0.5])


@pytest.mark.parametrize(
    ("days", "kwh"),
    [
        ([("01/02/2024", np.arange(96) + 0.5)], np.arange(96) + 0.5),
        ([("31/03/2024", [1] * 8 + [0] * 4 + [2] * 84)], [1] * 8 + [2] * 84),
        ([("31/03/2024", [1] * 92 + [""] * 4)], [1] * 92),
        (
            [("27/10/2024", [1] * 12 + [0] * 84), ("27/10/2024", [0] * 8 + [2] * 88)],
            [1] * 12 + [2] * 88,
        ),
        ([("27/10/2024", [1] * 96)], [1] * 12 + [nan] * 4 + [1] * 84),
    ],
)
def test_an_italian_day(read, days, kwh):
    load = read(exports.e_distribuzione(*days)).load_kwh
    assert load.index[0] == pd.to_datetime(days[0][0], dayfirst=True).tz_localize("Europe/Rome")
    assert_values(load["anna"], kwh)


def test_italian_energy_in_the_skipped_hour_is_refused(read):
    with refused("2024-03-31 has energy in a quarter-hour"):
        read(exports.e_distribuzione(("31/03/2024", [1] * 96)))


def test_italian_months_and_directions_join_by_folder_or_pod(read_folder):
    def day(date, kwh):
        return exports.e_distribuzione((date, [kwh] * 96))

    meters = read_folder(
        {
            "rossi/ExportData_aprile.csv": day("30/04/2024", 1),
            "rossi/ExportData_maggio.csv": day("01/05/2024", 2),
            "rossi/immessa/ExportData_maggio.csv": day("01/05/2024", 3),
            "Di Maggio.csv": day("01/05/2024", 5),
            "FORNITURAIT001E12345678.csv": day("01/05/2024", 4),
        }
    )
    assert meters.load_kwh.sum().to_dict() == {
        "rossi": 288,
        "IT001E12345678": 384,
        "Di Maggio": 480,
    }
    assert meters.generation_kwh.sum().to_dict() == {
        "rossi": 288,
        "IT001E12345678": 0,
        "Di Maggio": 0,
    }


def test_an_italian_curve_that_rests_at_night_needs_its_direction(read):
    text = exports.e_distribuzione(("01/02/2024", [0] * 32 + [1] * 32 + [0] * 32))
    with refused("zero at night.*values='generation'"):
        read(text)
    assert read(text, values="generation").generation_kwh["anna"].sum() == 32


def test_a_title_or_an_argument_gives_another_unit_to_an_italian_curve(read):
    text = exports.e_distribuzione(("01/02/2024", [2] * 96))
    assert read(f"Potenza immessa (kW)\n{text}").generation_kwh["anna"].sum() == 48
    assert read(text, unit="kW").load_kwh["anna"].sum() == 48


def test_the_portale_consumi_with_a_substitute_reading(read):
    days = [("01/02/2024", "lettura sostitutiva", [0.25] * 96), ("01/02/2024", "", [0.5] * 96)]
    assert_values(read(exports.portale_consumi(*days)).load_kwh["IT001E00000001"], [0.25] * 96)
