"""Reading meter files, against pandas.read_csv, which only parses them."""

import multiprocessing
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import coalgraph as cg
from benchmarks.harness import Inputs, Row, timed


def wide_csv(inputs: Inputs) -> Row:
    return _compare("wide CSV, 1,000 meters, a year of quarter-hours", _write_wide, inputs, 2)


def long_csv(inputs: Inputs) -> Row:
    return _compare("long CSV, 200 meters, a year of quarter-hours", _write_long, inputs, 3)


def _compare(
    task: str, write: Callable[[Inputs, Path], None], inputs: Inputs, target: float | None
) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "load_kwh.csv")
        # Another process writes the file, so that this one's peak memory is that of reading.
        writer = multiprocessing.get_context("spawn").Process(target=write, args=(inputs, path))
        writer.start()
        writer.join()
        ours = timed(lambda: cg.read_meters(path, progress=False), repeats=2)
        baseline = timed(lambda: pd.read_csv(path), repeats=2)
    frames = ours.result.load_kwh, ours.result.generation_kwh
    frames_mb = sum(frame.memory_usage().sum() for frame in frames) / 1e6
    total = baseline.result.select_dtypes("float").to_numpy().sum()
    is_equal = np.isclose(sum(frame.to_numpy().sum() for frame in frames), total, rtol=1e-12)
    quality = (
        f"totals {'equal' if is_equal else 'DIFFER'}; "
        f"peak memory {ours.peak_mb / frames_mb:.1f} times the frames"
    )
    return Row(task, ours, "pandas.read_csv", baseline.seconds, target, quality)


def _quarter_hours(inputs: Inputs, n_members: int) -> cg.MeterData:
    meters = inputs.meters(n_members).resample("15min")
    return cg.MeterData(meters.load_kwh.round(3), meters.generation_kwh.round(3))


def _write_wide(inputs: Inputs, path: Path) -> None:
    _write(_quarter_hours(inputs, 1000).load_kwh, path)


def _write_long(inputs: Inputs, path: Path) -> None:
    meters = _quarter_hours(inputs, 200)
    load, generation = meters.load_kwh, meters.generation_kwh
    parts = (
        pd.DataFrame({"member": name, "load_kwh": load[name], "generation_kwh": generation[name]})
        for name in load
    )
    _write(pd.concat(parts), path)


def _write(frame: pd.DataFrame, path: Path) -> None:
    frame.index = frame.index.as_unit("s").rename("time")
    table = pa.Table.from_pandas(frame.reset_index(), preserve_index=False)
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))


CASES = [wide_csv, long_csv]
