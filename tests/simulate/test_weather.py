import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph import simulate
from coalgraph.simulate._weather import distances_km

nan = np.nan
ZONES = pd.DataFrame(
    {"latitude": [48.86, 50.63, 43.30], "longitude": [2.35, 3.06, 5.37]},
    index=["paris", "lille", "marseille"],
)


def parts(**wind):
    frame = pd.DataFrame(wind or {"paris": [1, 2, 3], "lille": [4, 5, 6]}, dtype=float)
    frame.index = pd.date_range("2021", periods=len(frame), freq="3h", tz="UTC")
    steady = frame.notna() * 0.0 + 4
    return {"wind_ms": frame, "temperature_c": steady, "cloud_okta": steady, "zones": ZONES}


def test_frames_are_aligned_by_label():
    given = parts()
    given["temperature_c"] = (given["wind_ms"] + 10).iloc[::-1, ::-1].tz_convert("Asia/Tokyo")
    weather = simulate.Weather(**{**given, "zones": ZONES[::-1]})
    assert weather.temperature_c.equals(weather.wind_ms + 10)
    assert weather.zones["latitude"].tolist() == [48.86, 50.63]
    assert "2 zones, 3 intervals" in repr(weather)


def test_paris_is_660_km_from_marseille():
    assert distances_km(ZONES)[0, 2] == pytest.approx(660, abs=3)


def test_short_gaps_are_interpolated_and_counted():
    weather = simulate.Weather(**parts(paris=[nan, 1, nan, nan, 4, nan]))
    filled = weather.fill()
    assert filled.wind_ms["paris"].tolist() == [1, 1, 2, 3, 4, 4]
    assert filled.filled.loc["paris"].tolist() == [4, 0, 0]
    assert filled.fill().summary().loc["paris", ["missing", "filled"]].tolist() == [0, 4]
    assert weather.summary().loc["paris", "missing"] == 4


def test_long_gaps_follow_the_nearest_zone_that_has_readings():
    given = parts(
        paris=[3, nan, nan, nan, nan, 3], lille=[1, 5, nan, nan, nan, 1], marseille=[9] * 6
    )
    assert simulate.Weather(**given).fill().wind_ms["paris"].tolist() == [3, 7, 3, 3, 3, 3]


def test_a_zone_without_any_reading_takes_its_neighbours():
    weather = simulate.Weather(**parts(paris=[nan] * 3, lille=[1, 2, 3], marseille=[9] * 3))
    assert weather.fill().wind_ms["paris"].tolist() == [1, 2, 3]


def test_a_gap_everywhere_needs_a_longer_limit():
    weather = simulate.Weather(**parts(paris=[1, nan, nan, nan, 5]))
    with pytest.raises(cg.CoalgraphError, match=r"wind_ms in 'paris'.*limit"):
        simulate.prosumers(weather.fill(), 1)
    assert weather.fill("9h").wind_ms["paris"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("wind_ms", lambda f: f.tz_localize(None), "no time zone"),
        ("temperature_c", lambda f: f + 273, "Celsius"),
        ("cloud_okta", lambda f: f * 12.5, "eighths"),
        ("cloud_okta", lambda f: f[["paris"]], "zones: only one has 'lille'"),
        ("cloud_okta", lambda f: f[1:], "stamps"),
        ("zones", lambda f: f.drop("lille"), "no row labelled 'lille'"),
        ("zones", lambda f: f[["latitude"]], "needs the columns"),
        ("zones", lambda f: pd.concat([f, f]), "several rows"),
        ("zones", lambda f: f * 100, "latitude of 'paris'"),
    ],
)
def test_bad_weather_is_named(name, spoil, message):
    given = parts()
    with pytest.raises(cg.CoalgraphError, match=message):
        simulate.Weather(**{**given, name: spoil(given[name])})


@pytest.mark.parametrize("in_frames", [[7015, 7149], ["7015", "7149"], ["07015", "07149"]])
@pytest.mark.parametrize("in_zones", [[7149, 7015], ["7149", "7015"], ["07149", "07015"]])
def test_the_advice_on_station_numbers_works(in_frames, in_zones):
    given = {name: frame.set_axis(in_frames, axis=1) for name, frame in parts().items()}
    zones = ZONES[:2].reset_index(names="town").assign(station=in_zones)
    with pytest.raises(cg.CoalgraphError, match=r"Pass zones\.set_axis") as refusal:
        simulate.Weather(**{**given, "zones": zones})
    advised = eval(str(refusal.value).partition("Pass ")[2][:-1])
    assert simulate.Weather(**{**given, "zones": advised}).zones["latitude"][in_frames[0]] == 50.63
