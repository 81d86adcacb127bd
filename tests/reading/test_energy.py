import numpy as np
import pandas as pd
import pytest
from numpy import nan

from tests.meters.cases import assert_values, has_note, refused, series, table


@pytest.mark.parametrize(
    ("unit", "kwh"),
    [("W", 24), ("kW", 24e3), ("MW", 24e6), ("Wh", 48), ("kWh", 48e3), ("MWh", 48e6)],
)
def test_half_hours_of_1000_in_each_unit(read, unit, kwh):
    by_argument = read(series([1000] * 48, "time,load", step="30min"), unit=unit)
    by_header = read(series([1000] * 48, f"time,load ({unit})", step="30min"))
    assert_values([m.load_kwh["anna"].sum() for m in (by_argument, by_header)], [kwh, kwh])


def test_a_unit_is_never_guessed(read):
    with refused("unit of 'anna'.*unit='kWh'.*unit='kW'"):
        read(series([1, 2], "time,load"))


def test_the_header_overrules_the_argument_and_says_so(read):
    meters = read(series([1, 2]), unit="Wh")
    assert_values(meters.load_kwh, [1, 2])
    assert has_note(meters, "Kept the unit that the file gives, 'kWh'")


def test_a_change_of_step_is_noticed(read):
    stamps = [
        *pd.date_range("2024-06-12", periods=48, freq="30min"),
        *pd.date_range("2024-06-13", periods=96, freq="15min"),
    ]
    meters = read(table(stamps, [1000] * 144, "time,load_w"))
    assert_values(meters.load_kwh, [0.5] * 96)
    assert has_note(meters, "from 30 min to 15 min at 2024-06-13 00:00")


def test_absent_rows_are_a_gap_and_not_a_longer_interval(read):
    stamps = pd.date_range("2024-06-12", periods=12, freq="h").delete([5, 6])
    load = read(table(stamps, [2] * 10, "time,load_kw")).load_kwh
    assert_values(load, [2] * 5 + [nan] * 2 + [2] * 5)


def test_members_meet_at_the_longest_step_and_a_partial_sum_is_missing(read_folder):
    quarters = series([1, 2, 3, 4, 1, "", 1, 1], step="15min")
    meters = read_folder({"a.csv": series([5, 6]), "b.csv": quarters})
    assert_values(meters.load_kwh, [[5, 10], [6, nan]])
    assert has_note(meters, "1 partly measured interval missing, with 3 kWh")


def test_hours_that_start_at_different_minutes_are_refused(read_folder):
    with refused("b.csv.*out of step"):
        read_folder({"a.csv": series([1] * 4), "b.csv": series([1] * 4, start="2024-06-12 00:30")})


def test_a_meter_that_starts_later_is_missing_until_then(read_folder):
    meters = read_folder({"a.csv": series([1] * 72), "b.csv": series([2] * 24, start="2024-06-14")})
    assert_values(meters.load_kwh["b"], [nan] * 48 + [2] * 24)
    assert_values(meters.load_kwh["a"], [1] * 72)


def test_mean_power_over_local_days_and_months(read):
    days = series([1, 1, 1], "date,load_kw", "2024-03-30", "D")
    assert_values(read(days, tz="Europe/Madrid").load_kwh, [24, 23, 24])
    months = series([1, 1, 1], "date,load_kw", "2024-01-01", "MS")
    assert_values(read(months).load_kwh, [31 * 24, 29 * 24, 31 * 24])


@pytest.mark.parametrize(
    ("register", "kwh", "note"),
    [
        ([100, 101, 0, 103], [1, 1, 1], "glitch"),
        ([100, 101, 999, 103, 104], [1, 1, 1, 1], "glitch"),
        ([100, 101, 0.2, 1.2], [1, nan, 1], "reset"),
        ([100, "", 103], [1.5, 1.5], "spread evenly"),
        ([99, 100, *[""] * 7, 120], [1] + [nan] * 8, "rose by 20"),
    ],
)
def test_registers(read, register, kwh, note):
    meters = read(series(register), cumulative=True)
    assert_values(meters.load_kwh, kwh)
    assert meters.load_kwh.index[0] == pd.Timestamp("2024-06-12")
    assert has_note(meters, note)


def test_values_that_keep_rising_need_cumulative(read):
    rising = np.arange(100, 130)
    with refused("keep rising.*cumulative=True"):
        read(series(rising))
    assert_values(read(series(rising), cumulative=False).load_kwh, rising)
    assert_values(read(series(rising, "time,cumulative load kWh")).load_kwh, [1] * 29)
    with refused("A register counts energy, not kW"):
        read(series(rising, "time,load_kw"), cumulative=True)


def test_an_inverter_on_standby_adds_to_the_import(read):
    meters = read(series(["0.50,-0.02"] * 2, "time,load_kwh,pv_kwh"))
    assert_values(meters.surplus_kw, [-0.52, -0.52])
    assert meters.quality.loc["anna", "negative"] == 2


def test_generation_with_the_sign_reversed_is_refused(read):
    with refused("generation of 'anna' is negative"):
        read(series([0, -2, -3, 0], "time,pv_kwh"))


def test_negative_load_is_kept_and_reported(read):
    meters = read(series([1, -9999, 2]))
    assert_values(meters.load_kwh, [1, -9999, 2])
    assert has_note(meters, "Kept 1 negative value of load, down to -9,999 kWh")


def test_the_sign_of_a_net_column_must_be_given(read):
    net = series([2, -3], "time,net_kwh")
    with refused("values='net_load'.*values='surplus'"):
        read(net)
    drawn, fed = read(net, values="net_load"), read(net, values="surplus")
    assert_values([drawn.load_kwh, drawn.generation_kwh], [[2, 0], [0, 3]])
    assert_values([fed.load_kwh, fed.generation_kwh], [[0, 3], [2, 0]])


def test_values_that_nothing_describes(read):
    meters = read(series([1, 2], "time,kWh"))
    assert_values(meters.load_kwh, [1, 2])
    assert has_note(meters, "taken for load")
    sunny = [0] * 12 + [1, 2] * 6
    for values, sign in ((sunny, "often zero"), ([1, -1], "partly negative")):
        with refused(f"{sign}.*values='generation'"):
            read(series(values, "time,kWh"))
    assert_values(read(series(sunny, "time,kWh"), values="generation").generation_kwh, sunny)


def test_one_row_has_no_length(read):
    with refused("One row does not show"):
        read(series([1]))
