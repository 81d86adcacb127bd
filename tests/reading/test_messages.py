"""NEM12, Green Button, MSCONS and SDAT: series that are revised, repeated and split."""

import re
import zipfile

import pandas as pd
import pytest
from numpy import nan

import coalgraph as cg
from tests.meters.cases import assert_values, has_note, refused
from tests.reading import exports
from tests.reading.exports import ACTIVE_ENERGY, espi, mscons, sdat


def nem12(*days):
    """Each day is a suffix, a day of March, a value, a quality and the day of its update."""
    rows = []
    for suffix, day, kwh, quality, updated in days:
        configuration = "".join(other[0] for other in days if other[1] == day)
        rows.append(f"200,NMI,{configuration},1,{suffix},,M1,kWh,30,")
        rows.append(f"300,202403{day:02},{f'{kwh},' * 48}{quality},,,202403{updated:02}010000,")
    return exports.lines("100,NEM12,202403100900,FROM,TO", *rows, "900")


def daily(frame):
    return frame.resample("D").mean()


def hourly(*wh, first=0):
    return [(first + n, 1, value) for n, value in enumerate(wh)]


@pytest.mark.parametrize("names", ["abc", "cba"])
def test_the_latest_version_of_a_nem12_day_holds(read_folder, names):
    files = [
        nem12(("E1", 1, 1, "A", 2), ("E1", 2, 7, "E52", 2)),
        nem12(("E1", 2, 2, "A", 9), ("E1", 1, 1, "A", 9)),
        nem12(("E1", 2, 0, "N", 10)),
    ]
    meters = read_folder({f"{name}.csv": text for name, text in zip(names, files, strict=True)})
    assert_values(daily(meters.load_kwh), [1, 2])
    assert has_note(meters, "replaces 48 values of load")


def test_two_values_of_one_version_are_refused(read):
    with refused("different load"):
        read(nem12(("E1", 1, 1, "A", 2), ("E1", 1, 2, "A", 2)))


def test_a_net_channel_counts_where_its_directions_do_not(read_folder):
    net = nem12(("N1", 1, -1, "A", 5), ("N1", 2, 2, "A", 5), ("E2", 1, 4, "A", 5))
    meters = read_folder({"a.csv": net, "b.csv": nem12(("E1", 2, 5, "A", 5), ("B1", 2, 3, "A", 5))})
    assert_values(daily(meters.load_kwh), [4, 5])
    assert_values(daily(meters.generation_kwh), [1, 3])


def test_null_data_of_one_channel_is_a_gap_of_the_sum(read):
    days = [("E1", 1, 0, "N", 5), ("E1", 2, 1, "A", 5), ("E2", 1, 2, "A", 5), ("E2", 2, 2, "A", 5)]
    assert_values(daily(read(nem12(*days)).load_kwh), [nan, 3])
    assert_values(daily(read(nem12(*days[1:])).load_kwh), [2, 3])


def test_a_site_generates_nothing_before_it_has_a_b_channel(read):
    text = nem12(("E1", 1, 1, "A", 5), ("E1", 2, 1, "A", 5), ("B1", 2, 3, "A", 5))
    assert_values(daily(read(text).generation_kwh), [0, 3])
    assert_values(daily(read(text.replace("NMI,E1,", "NMI,E1B1,")).generation_kwh), [nan, 3])


def test_messages_are_found_whatever_their_suffix(tmp_path, write):
    with zipfile.ZipFile(write("all.zip", b""), "w") as archive:
        archive.writestr("NEM12#1#FROM#TO", exports.NEM12)
        archive.writestr("notes", "100 good reasons")
    write("message.V01", exports.MSCONS)
    meters = cg.read_meters(tmp_path / "data", tz="UTC")
    assert sorted(meters.load_kwh) == ["51238696781", "SITE000001", "SITE000002"]
    assert has_note(meters, "other types: 'notes'")


QUARTERS = [(2 + n / 4, 0.25, 100) for n in range(8)]
REVERSE, NET = {"flowDirection": 19}, {"flowDirection": 4}


@pytest.mark.parametrize(
    ("series", "load", "generation"),
    [
        ([({}, hourly(1000, 2000)), ({}, QUARTERS)], [1, 2, 0.4, 0.4], [0] * 4),
        ([({}, hourly(1000, 2000, 9000)), ({}, QUARTERS)], [1, 2, 0.4, 0.4], [0] * 4),
        ([({}, [(-24, 24, 9), (0, 24, 9)]), ({}, hourly(1000, 2000))], [1, 2], [0, 0]),
        ([({"uom": 38}, hourly(9, 9)), ({}, hourly(1000, 2000))], [1, 2], [0, 0]),
        ([(REVERSE, hourly(0, 500)), (NET, hourly(1000, -200))], [1, 0.3], [0, 0.5]),
        ([({}, hourly(1000, 300)), (NET, hourly(1000, -200))], [1, 0.3], [0, 0.5]),
        ([({}, hourly(1000, 300)), (REVERSE, hourly(0, -500))], [1, 0.3], [0, 0.5]),
        ([({}, hourly(1000, -200))], [1, 0], [0, 0.2]),
        (
            [({"flowDirection": 8}, hourly(0, 300)), ({"flowDirection": 10}, hourly(0, 500))],
            [0, 0.3],
            [0, 0.5],
        ),
        ([({"tou": 1}, hourly(1000, 0)), ({"tou": 2}, hourly(0, 500))], [1, 0.5], [0, 0]),
        ([({"tou": 1}, hourly(1000)), ({"tou": 2}, hourly(500, first=1))], [1, 0.5], [0, 0]),
        ([({"tou": 1}, hourly(1000, 0)), ({}, hourly(1000, 500))], [1, 0.5], [0, 0]),
        ([({"phase": 128}, hourly(500, 0)), ({"phase": 64}, hourly(500, 500))], [1, 0.5], [0, 0]),
        (
            [({"intervalLength": 3600, "commodity": 26}, [(0, 0, 1000), (0, 0, 500)])],
            [1, 0.5],
            [0, 0],
        ),
        ([({"accumulationBehaviour": 3}, hourly(90000, 91000, 91500))], [1, 0.5], [0, 0]),
        ([({"accumulationBehaviour": 1}, hourly(500, 1000))], [0.5, 1], [0, 0]),
    ],
)
def test_green_button_by_its_reading_types(read, series, load, generation):
    meters = read(espi(*series), "anna.xml")
    assert_values(meters.load_kwh["anna"], load)
    assert_values(meters.generation_kwh["anna"], generation)


def test_green_button_maxima_are_no_energy_and_estimates_are_counted(read):
    with refused("no readings of active energy"):
        read(espi(({"uom": 38, "dataQualifier": 8}, hourly(9, 9))), "anna.xml")
    meters = read(espi(({}, [(0, 1, 5, 8), (1, 1, 5, 17), (2, 1, 5, 12)])), "anna.xml")
    assert has_note(meters, "estimated 2 values")


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text,
        lambda text: text[9:].replace("'", "'\r\n"),
        lambda text: re.sub(r"(.{80})", "\\1\n", text),
        lambda text: re.sub(r"(?<!\?)\+", "*", text).replace("?+", "+").replace("'", "~"),
        lambda text: text.replace("1-1?:", "1-1:").replace("172+", "172+::87:"),
    ],
)
def test_mscons(read, rewrite):
    meters = read(rewrite(exports.MSCONS), "message.txt")
    assert str(meters.load_kwh.index[0]) == "2024-06-12 00:00:00+02:00"
    assert_values(meters.load_kwh["51238696781"], [0.5, 0.25, nan])
    assert_values(meters.generation_kwh, [1, 2, 0])
    assert has_note(meters, "estimated 1 value of load")
    assert has_note(meters, "'1-1:3.29.0'")


@pytest.mark.parametrize("offsets", ["UTC", "Europe/Berlin", None])
def test_mscons_through_the_repeated_hour(read, offsets):
    start = pd.Timestamp("2024-10-27 01:30", tz="Europe/Berlin")
    text = mscons(("A", "1-1:1.29.0", range(12)), start=start, tz=offsets or start.tz)
    load = read(text if offsets else re.sub(r"\?\+0\d:303", ":203", text)).load_kwh
    assert load["A"].to_dict() == dict(
        zip(pd.date_range(start, periods=12, freq="15min"), range(12), strict=True)
    )


def test_mscons_values_that_follow_each_other(read):
    text = re.sub(r"DTM\+16[34].*?'", "", exports.MSCONS)
    text = text.replace("LIN+1", "DTM+163:202406120000?+02:303'DTM+672:15:806'LIN+1")
    pd.testing.assert_frame_equal(read(text).load_kwh, read(exports.MSCONS).load_kwh)


def test_mscons_whose_meter_had_its_clock_set(read):
    meters = read(mscons(("A", "1-1:1.29.0", range(6))).replace("112230", "112240"))
    assert_values(meters.load_kwh, range(6))
    assert has_note(meters, "Moved 1 stamp")


@pytest.mark.parametrize(
    ("codes", "load"),
    [
        (["1-1:1.29.1", "1-1:1.29.2"], 3),
        (["1-1:1.29.1", "1-1:1.29.0"], 2),
        (["1-1:1.9.0 P.01", "1-1:1.9.0 G.01", "1-1:2.9.0 G.03"], 2),
        (["1-1:1.8.0", "1-1:1.29.0", "7-1:1.29.0", "1-1:1.6.0"], 2),
    ],
)
def test_mscons_counts_each_kwh_once(read, codes, load):
    meters = read(mscons(*(("A", code, [n, n]) for n, code in enumerate(codes, 1))))
    assert_values([meters.load_kwh["A"], meters.generation_kwh["A"]], [load, load, 0, 0])


def test_a_later_mscons_replaces_an_earlier_one_at_another_step(read_folder):
    later = mscons(("A", "1-1:1.29.0", [1] * 4), sent="202406140800")
    meters = read_folder({"a.txt": later, "b.txt": mscons(("A", "1-1:1.29.0", [9, 7]), step="h")})
    assert_values(meters.load_kwh, [4, 7])


def test_the_advice_on_an_mscons_without_obis_code_or_offset_works(read):
    text = (
        mscons(("A", "energy", ["136:1:KWH"] * 2)).replace(":2.4c", "").replace("?+00:303", ":203")
    )
    options = {}
    for _ in range(2):
        with pytest.raises(cg.CoalgraphError) as refusal:
            read(text, **options)
        options |= refusal.value.remedies[-1]
    generation = read(text, **options).generation_kwh
    assert generation["A"].to_dict() == dict.fromkeys(
        pd.date_range("2024-06-11 22:00+01:00", periods=2, freq="15min"), 1
    )


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        (exports.MSCONS, r"UNT.*", "", "cut off"),
        (exports.MSCONS, r"BGM\+7\+1\+9", "BGM+7+1+1", "cancels"),
        (exports.MSCONS, "MSCONS", "UTILMD", "UTILMD, not MSCONS"),
        (exports.MSCONS, r"DTM\+164:202406112215.*?'", "", "no start or end"),
        (exports.MSCONS, "220:0.5", "220:half", "invalid reading"),
        (exports.SDAT, ">9<", ">1<", "cancels"),
        (exports.SDAT, "Sequence>4", "Sequence>97", "from 1 to 96"),
        (exports.SDAT, "MIN", "MON", "minutes or hours"),
    ],
    ids=lambda value: value[:12],
)
def test_faulty_messages(read, sample, old, new, message):
    with refused(message):
        read(re.sub(old, new, sample))


def test_sdat(read):
    meters = read(
        exports.SDAT.replace("0.5</rsm:Volume>", "0.5</rsm:Volume><Condition>56</Condition>")
    )
    assert str(meters.load_kwh.index[0]) == "2024-06-12 00:00:00+02:00"
    assert_values(meters.load_kwh["CH01"], [0.5, 0.25, nan, 2])
    assert_values(meters.generation_kwh, [1, 0, 0, 3])
    assert has_note(meters, "product 2404050010123")
    assert has_note(meters, "estimated 1 value of load")


def test_sdat_counts_100_positions_in_october_and_keeps_the_latest(read_folder):
    day = {"start": "2024-10-26T22:00:00Z", "end": "2024-10-27T23:00:00Z"}
    first = sdat(("Consumption", ACTIVE_ENERGY, dict.fromkeys(range(1, 101), 1)), **day)
    second = sdat(("Consumption", ACTIVE_ENERGY, {99: 1, 100: 5}), **day, created="2024-11-05")
    meters = read_folder({"a.xml": second, "b.xml": first})
    assert_values(meters.load_kwh, [1] * 99 + [5])
    assert str(meters.load_kwh.index[-1]) == "2024-10-27 23:45:00+01:00"
    assert has_note(meters, "replaces 1 value")


def test_a_nem12_meter_that_is_exchanged_at_noon_leaves_no_gap(read):
    def channel(configuration, suffix, kwh, null):
        head = f"200,NMI,{configuration},1,{suffix},,M,kWh,30,"
        return head, exports.nem12_day(20240301, [kwh] * 48, "V"), f"400,{null},N,,"

    new = (*channel("B2E2", "B2", 3, "1,25"), *channel("B2E2", "E2", 2, "1,25"))
    meters = read(exports.lines(*channel("E1", "E1", 1, "25,48"), *new))
    assert_values(meters.load_kwh, [1] * 24 + [nan] + [2] * 23)
    assert_values(meters.generation_kwh, [0] * 24 + [nan] + [3] * 23)


def test_a_green_button_block_may_state_its_own_unit_and_step(read):
    meters = read(exports.BARE_ESPI)
    assert_values(meters.load_kwh, [0.25, nan, 1.5])
    assert has_note(meters, "estimated 1 value")
    with refused("no readings of active energy"):
        read(exports.BARE_ESPI.replace("ELECTRIC", "GAS"))


def test_sdat_without_a_resolution_must_count_quarter_hours(read):
    def message(n_values):
        text = sdat(("Consumption", ACTIVE_ENERGY, dict.fromkeys(range(1, n_values + 1), 0.5)))
        return re.sub("<rsm:Resolution>.*MIN</rsm:Unit></rsm:Resolution>", "", text)

    assert_values(read(message(96)).load_kwh, [0.5] * 96)
    with refused("resolution"):
        read(message(48))


@pytest.mark.parametrize(("text", "syntax"), [(exports.MSCONS, "EDIFACT"), (exports.SDAT, "XML")])
def test_a_message_that_is_too_large_is_not_parsed(read, monkeypatch, text, syntax):
    monkeypatch.setattr("coalgraph.reading.layouts._messages._PARSED_BYTES", 10**12)
    with refused(f"Parsing its {syntax} needs about"):
        read(text)
    monkeypatch.setattr("coalgraph.reading.layouts._messages.MAX_MESSAGE_BYTES", 100)
    with refused(f"bytes of {syntax}, and the limit is 100"):
        read(text)
