from pathlib import Path

import pandas as pd
import pytest

import coalgraph as cg

pytestmark = pytest.mark.usefixtures("meter_folder")


def table(name):
    return pd.read_csv(f"out/{name}.csv", index_col=0)


def test_tomorrows_bids_and_last_months_settlement(run, spring):
    status, out, _ = run("bid meters --price 0.1 --penalty 0.3 --out out")
    surplus_kw = spring[1] - spring[0]
    bids = cg.bid(surplus_kw, [list(surplus_kw)], "2017-04-30", "2017-07-03")
    june = bids.settle(surplus_kw.loc["2017-06"], 0.1, 0.3)
    assert status == 0
    assert table("next_bids")["0"].tolist() == pytest.approx(bids.next_kw[0].tolist())
    assert table("payouts")["payout"].tolist() == june.rounded().members["payout"].tolist()
    assert table("payouts")["payout"].sum() == pytest.approx(table("settlement")["payout"].sum())
    assert f"leave {table('payouts')['payout'].sum():.2f}" in out
    assert {path.name for path in Path("out").glob("*.png")} == {"bids_0.png", "reliability.png"}


def test_teams_terms_and_a_forecast_reach_the_bids(run, spring):
    surplus_kw = spring[1] - spring[0]
    a, b, c, *_ = surplus_kw
    Path("teams.csv").write_text(f"member,team\n{a},north\n{b},north\n{c},south\n")
    (2 * surplus_kw).to_csv("forecast.csv", index_label="time")
    status, out, _ = run(
        "bid meters --teams teams.csv --start 2017-05-08 --end 2017-06-26 --block 2h --every 7D "
        "--lead 12h --step-kw 0.1 --risk 0.2 --min-contract-kw 0.3 --hours 10-16 "
        f"--forecast forecast.csv --without {a} --out out"
    )
    bids = cg.bid(
        surplus_kw,
        [[a, b], [c]],
        "2017-05-08",
        "2017-06-26",
        **{"block": "2h", "every": "7D", "lead": "12h", "step_kw": 0.1},
        policy=cg.GridPolicy(0.2, 0.3),
        window=cg.DeliveryWindow(range(10, 16)),
        forecast_kw=2 * surplus_kw,
    )
    assert status == 0
    assert table("bids")[["north", "south"]].to_numpy() == pytest.approx(bids.bid_kw.to_numpy())
    assert f"Without '{a}'" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--price 0.1", "both --price and --penalty"),
        ("--block 90min", "--block 2h"),
        ("--price 1 --penalty 1 --settle 2016-01", "--settle must be a month"),
    ],
)
def test_refusals_name_flags(run, flags, message):
    status, _, errors = run(f"bid meters {flags}")
    assert status != 0
    assert message in errors
