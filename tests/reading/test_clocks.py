import numpy as np
import pandas as pd
import pytest

from tests.meters.cases import assert_values, has_note, refused, series, table


def local_day(day, zone, step="h"):
    start, end = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (0, 1))
    return pd.date_range(start, end, freq=step, tz=zone, inclusive="left")


@pytest.mark.parametrize("tz", ["Europe/Madrid", None])
def test_the_day_the_clocks_go_back_has_25_hours(read, tz):
    day = local_day("2024-10-27", "Europe/Madrid")
    load = read(table(day.tz_localize(None), [1] * 25), tz=tz).load_kwh
    assert list(load.index) == list(day)
    assert load["anna"].sum() == 25


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_each_quarter_of_a_clock_change_keeps_its_value(read, day, order, stamp):
    starts = local_day(day, "Europe/Madrid", "15min")
    stamps, values = starts.shift(int(stamp == "end")).tz_localize(None), np.arange(len(starts)) % 7
    meters = read(table(stamps[::order], values[::order]), tz="Europe/Madrid", stamp=stamp)
    assert list(meters.load_kwh.index) == list(starts)
    assert_values(meters.load_kwh, values)


def test_a_repeated_hour_that_fits_several_zones_asks_for_one(read):
    day = local_day("2024-11-03", "America/Chicago")
    with refused("repeat an hour on 2024-11-03.*tz="):
        read(table(day.tz_localize(None), [1] * 25))


def test_identical_rows_count_once_and_are_reported(read):
    meters = read(series([1, 2, 3]) + "2024-06-12 01:00:00,2\n")
    assert_values(meters.load_kwh, [1, 2, 3])
    assert has_note(meters, "1 repeated row once, first at 2024-06-12 01:00")
    assert "repeats" in meters.quality.loc["anna", "notes"]


@pytest.mark.parametrize("tz", ["Europe/Madrid", None])
def test_rows_that_differ_under_one_stamp_are_refused(read, tz):
    with refused("'anna' has different load readings for 2024-06-12 01:00.*2 and 5"):
        read(series([1, 2, 3]) + "2024-06-12 01:00:00,5\n", tz=tz)


def test_zeros_in_the_skipped_hour_are_left_out(read):
    slots = series([1] * 4 + [0, 0] + [1] * 42, start="2024-03-10", step="30min")
    meters = read(slots, tz="America/New_York")
    assert_values(meters.load_kwh, [1] * 46)
    assert has_note(meters, "2 empty or zero rows")


def test_energy_in_the_skipped_hour_is_refused_and_the_advice_works(read):
    slots = series([1] * 48, start="2024-03-10", step="30min")
    with refused("2024-03-10 02:00.*skipped.*tz='-05:00'"):
        read(slots, tz="America/New_York")
    assert_values(read(slots, tz="-05:00").load_kwh, [1] * 48)


@pytest.mark.parametrize("midnight", ["2024-07-01 24:00", "2024-07-02 00:00"])
def test_an_end_stamp_at_midnight_closes_the_day(read, midnight):
    text = table(["2024-07-01 22:00", "2024-07-01 23:00", midnight], [1, 2, 3])
    assert read(text, stamp="end").load_kwh.loc["2024-07-01 23:00", "anna"] == 3


@pytest.mark.parametrize("last", ["14:59", "14"])
def test_an_end_stamp_may_be_the_last_second_or_minute_of_its_interval(read, last):
    stamps = pd.date_range(f"2024-07-01 00:{last}", periods=8, freq="15min")
    load = read(table(stamps, [1] * 8), stamp="end").load_kwh
    assert list(load.index) == list(pd.date_range("2024-07-01", periods=8, freq="15min"))


def test_end_stamped_quarters_make_the_hour_before(read):
    quarters = series([1, 2, 3, 4], start="2024-07-01 08:15", step="15min")
    hourly = read(quarters, stamp="end").resample("1h").load_kwh
    assert hourly["anna"].to_dict() == {pd.Timestamp("2024-07-01 08:00"): 10}


def test_a_header_that_says_end_overrules_the_argument(read):
    meters = read(series([1, 2], "interval end,load_kwh"), stamp="start")
    assert meters.load_kwh.index[0] == pd.Timestamp("2024-06-11 23:00")
    assert has_note(meters, "Kept the stamp")


def test_tz_places_bare_stamps_and_converts_others(read):
    bare = read(series([1, 2]), tz="Asia/Tokyo").load_kwh.index[0]
    in_utc = read(series([1, 2], "time (UTC),load_kwh"), tz="Asia/Tokyo").load_kwh.index[0]
    assert (str(bare), str(in_utc)) == ("2024-06-12 00:00:00+09:00", "2024-06-12 09:00:00+09:00")
    assert read(series([1, 2])).load_kwh.index.tz is None


def test_offsets_in_the_file_give_its_clock(read):
    day = local_day("2024-11-03", "America/Denver")
    assert list(map(str, read(table(day, [1] * 25)).load_kwh.index)) == list(map(str, day))


def test_files_with_and_without_a_zone_need_tz(read_folder):
    files = {"a.csv": series([1, 2]), "b.csv": series([3, 4], start="2024-06-11 22:00Z")}
    with refused("a.csv have no time zone.*tz="):
        read_folder(files)
    assert_values(read_folder(files, tz="Europe/Madrid").load_kwh, [[1, 3], [2, 4]])


def test_stamps_that_jitter_are_rounded(read):
    stamps = ["2024-06-12 00:00:02", "2024-06-12 00:14:59", "2024-06-12 00:30:01"]
    meters = read(table(stamps, [1, 2, 3]))
    assert list(meters.load_kwh.index.strftime("%M:%S")) == ["00:00", "15:00", "30:00"]
    assert has_note(meters, "Rounded")


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("time,anna\n2024-06-12 00:00,1\n2024-06-12 01:00,2000.002", "2000.001 and 2000.002"),
        ("time,anna,ben\n2024-06-12 00:00,1,1\n2024-06-12 01:00,2000.002,2", "different load"),
    ],
)
def test_files_that_differ_in_the_last_digit_are_not_taken_for_repeats(read_folder, second, words):
    first = "time,anna\n2024-06-12 00:00,1\n2024-06-12 01:00,2000.001"
    with refused(words):
        read_folder({"a.csv": first, "b.csv": second}, unit="kWh", values="load")
