"""Known flows, written in random layouts among distracting columns, come back or are refused."""

import numpy as np
import pandas as pd

import coalgraph as cg

FLOWS = [
    ("load", "generation"),
    ("Consumption", "Production"),
    ("Import", "Export"),
    ("Bezug", "Einspeisung"),
    ("Verbruik", "Teruglevering"),
    ("Consommation", "Injection"),
    ("1.8.0", "2.8.0"),
    ("Kulutus", "Tuotanto"),
    ("Odber", "Dodavka"),
]
DATES = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p"]
N_LAYOUTS = 150


def distractions(load, generation, rng):
    n = len(load)
    return {
        "Meter number": np.full(n, 80412345),
        "Zq": np.full(n, 51238696781),
        "Status": rng.choice(["OK", "OK", "E"], n),
        "Quality": rng.choice([0, 1], n),
        "Remark": np.full(n, ""),
        "Temperature": rng.normal(12, 3, n).round(1),
        "Voltage": rng.normal(231, 1.5, n).round(1),
        "Cost": (0.3 * load).round(3),
        "Reactive (kvarh)": rng.uniform(0, 0.2, n).round(3),
        "Difference": (load - generation).round(3),
    }


def random_export(rng):
    """The text of a file, the arguments that its owner would give, and the kWh that it holds."""
    step = pd.Timedelta(minutes=rng.choice([15, 30, 60]))
    starts = pd.date_range("2024-06-17", "2024-06-20", freq=step, inclusive="left")
    sun = np.maximum(0, 6 - np.abs(starts.hour.to_numpy() - 12.5)) / 4
    load, generation = (rng.uniform(0.1, 1, (2, len(starts))) * [np.ones(len(sun)), sun]).round(3)
    unit = str(rng.choice(["kWh", "Wh", "kW", "W"]))
    scale = (1 if "k" in unit else 1000) * (1 if "h" in unit else pd.Timedelta("1h") / step)
    names, options = FLOWS[rng.integers(len(FLOWS))], {}
    if rng.random() < 0.7:
        names = [rng.choice(["{} ({})", "{} [{}]", "{} {}"]).format(name, unit) for name in names]
    else:
        options["unit"] = unit
    form = rng.choice(["columns", "labels", "tariffs", "registers", "days"], p=[0.4] + [0.15] * 4)
    flows = dict(zip(names, [(load * scale).round(3), (generation * scale).round(3)], strict=True))
    stamps = starts + step * int(rng.random() < 0.3)
    if form == "registers" and "h" in unit:
        stamps = starts.append(starts[-1:] + step)
        flows = {
            name: (9000 * scale + np.r_[0, kwh].cumsum()).round(3) for name, kwh in flows.items()
        }
    elif form == "tariffs":
        by_day, drawn = starts.hour.isin(range(7, 22)), flows.pop(names[0])
        flows |= {f"{names[0]} T1": drawn * by_day, f"{names[0]} T2": drawn * ~by_day}
    table = pd.DataFrame({"Time": stamps.strftime(str(rng.choice(DATES))), **flows})
    if form == "labels":
        table = table.melt("Time", var_name="Direction", value_name="Value")
    elif form == "days":
        table = pd.concat(
            pd.DataFrame(kwh.reshape(3, -1), columns=starts[: len(kwh) // 3].strftime("%H:%M"))
            .assign(Date=starts.normalize().unique().strftime("%Y-%m-%d"), Channel=name)
            .pipe(lambda days: days[["Date", "Channel", *days.columns[:-2]]])
            for name, kwh in flows.items()
        )
    elif len(table) == len(load):
        others = distractions(load * scale, generation * scale, rng)
        for name in rng.choice(list(others), rng.integers(4), replace=False):
            table.insert(rng.integers(table.shape[1] + 1), name, others[name])
    separator, decimal = [(",", "."), (";", ","), ("\t", "."), (";", ".")][rng.integers(4)]
    rows = table[::-1] if rng.random() < 0.2 else table
    title = rng.choice(["", "", "Customer report\nAccount: 4711\n\n"])
    text = title + rows.to_csv(index=False, sep=separator, decimal=decimal)
    return (
        text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])),
        options,
        starts,
        load,
        generation,
    )


def test_no_layout_is_misread_and_most_are_read(read):
    n_read = 0
    for number in range(N_LAYOUTS):
        content, options, starts, load, generation = random_export(
            np.random.default_rng([0, number])
        )
        try:
            meters = read(content, **options)
        except cg.CoalgraphError:
            continue
        why = f"layout {number}:\n{meters.plan}"
        assert list(meters.load_kwh.index) == list(starts), why
        np.testing.assert_allclose(meters.load_kwh, load[:, None], atol=1e-6, err_msg=why)
        np.testing.assert_allclose(
            meters.generation_kwh, generation[:, None], atol=1e-6, err_msg=why
        )
        n_read += 1
    assert n_read > 0.6 * N_LAYOUTS
