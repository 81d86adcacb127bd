"""Made-up tables with the traits of portals' and loggers' exports."""

import numpy as np
import pandas as pd

from tests.meters.cases import assert_values, refused

HOURS = pd.date_range("2024-03-04", periods=48, freq="h", name="time")
DRAWN = np.random.default_rng(0).uniform(0.2, 1, 48).round(3)
FED = np.maximum(0, 5 - np.abs(HOURS.hour - 12)).to_numpy() * DRAWN[::-1]
BY_DAY = (HOURS.hour >= 7) & (HOURS.hour < 23)


def table(columns, index=HOURS):
    return pd.DataFrame(columns, index)


def test_numbered_tariffs_beside_gas_are_one_member(read):
    columns = {
        "Electricity 1 (Home: Low)": DRAWN * ~BY_DAY,
        "Electricity 2 (Home: Normal)": DRAWN * BY_DAY,
        "Electricity 1 Returned (Home: Low)": FED * ~BY_DAY,
        "Electricity 2 Returned (Home: Normal)": FED * BY_DAY,
        "Gas": DRAWN[::-1],
    }
    meters = read(table(columns), unit="kWh")
    assert_values(meters.load_kwh["anna"], DRAWN)
    assert_values(meters.generation_kwh, FED)


def test_numbered_flats_with_tariffs_are_members(read):
    tariffs = {"day": BY_DAY, "night": ~BY_DAY}
    columns = {f"Flat {n} {name}": n * DRAWN * own for n in (1, 2) for name, own in tariffs.items()}
    meters = read(table(columns), unit="kWh", values="load")
    assert_values(meters.load_kwh["Flat 2"], 2 * DRAWN)


def test_a_tariff_in_the_name_of_a_row_is_no_member(read):
    names = np.where(BY_DAY, "mill - On-Peak", "mill - Off-Peak")
    rows = pd.concat(table({"Meter": n, "kWh": DRAWN}) for n in (names, "High Street"))
    meters = read(rows)
    assert meters.load_kwh.to_dict("list") == {"mill": list(DRAWN), "High Street": list(DRAWN)}
    assert read(rows, plan=meters.plan).load_kwh.equals(meters.load_kwh)


def test_rows_that_only_feed_in_are_no_load(read):
    flows = {"M1": DRAWN * (FED == 0), "M1g": -FED}
    rows = pd.concat(table({"Meter": name, "kWh": kwh}) for name, kwh in flows.items())
    with refused("'M1g' are never positive"):
        read(rows, "usage.csv")
    assert_values(read(rows, "usage.csv", values="net_load").generation_kwh["M1g"], FED)
    one = read(rows, "usage.csv", columns="label:Meter", labels="net_load:M1,net_load:M1g")
    assert_values(one.generation_kwh, FED)
    assert_values(one.load_kwh, flows["M1"])


def test_two_circuits_that_each_change_their_tariff_leave_no_gaps(read):
    tariff, second = np.where(BY_DAY, " day", " night"), np.r_[np.nan, DRAWN[1:]]
    circuits = {"a": DRAWN, "b": second}
    rows = pd.concat(table({"circuit": c + tariff, "kWh": kwh}) for c, kwh in circuits.items())
    meters = read(rows, columns="label:circuit", labels={"load": list(rows["circuit"].unique())})
    assert_values(meters.load_kwh, DRAWN + second)


def test_names_that_read_at_one_time_are_members(read):
    rows = pd.concat(table({"Meter": n, "kWh": DRAWN}) for n in ("High Street", "Low Street"))
    assert list(read(rows).load_kwh) == ["High Street", "Low Street"]


def test_a_profile_whose_closing_row_is_cut_off(read):
    stamps = pd.date_range("2024-03-04 00:15", periods=95, freq="15min")
    rows = "".join(f"{stamp:%d.%m.%Y %H:%M};0,{stamp.hour};OK\n" for stamp in stamps)
    assert read(f"Datum;+A [kW];Status\n{rows}").load_kwh.index[0] == pd.Timestamp("2024-03-04")
    with refused("lacks the stamp 00:00"):
        read(f"Datum;Verbrauch [kW];Status\n{rows}")


def test_money_and_epochs_are_no_energy(read):
    columns = {
        "epoch": HOURS.as_unit("s").asi8,
        "usage (kWatts)": DRAWN,
        "solar (kWatts)": FED,
        "solar credit": FED / 9,
    }
    meters = read(table(columns))
    assert_values(meters.generation_kwh, FED)
    assert meters.notes == ("Did not use the columns 'solar credit'.",)
