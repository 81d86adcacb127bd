"""Formation and bids from a Parquet data set, on two workers of 3 GB each."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from dask.distributed import Client, LocalCluster

import coalgraph as cg

from .harness import Inputs, Row, peak_mb, timed

BATCH = 1000


@contextmanager
def data_set(n_members: int) -> Iterator[Path]:
    """Two years of 3-hourly surplus, in files of a thousand members."""
    weather = cg.simulate.weather(n_zones=100, start="2021", end="2023")
    with tempfile.TemporaryDirectory() as folder:
        for first in range(0, n_members, BATCH):
            batch = cg.simulate.prosumers(weather, BATCH, random_state=first).surplus_kw
            batch.columns = [f"m{first + member}" for member in range(BATCH)]
            batch.astype("float32").to_parquet(
                Path(folder, f"{first:07}.parquet"), use_dictionary=False
            )
        yield Path(folder)


@contextmanager
def two_workers() -> Iterator[Client]:
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, memory_limit="3GB", **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        yield client


def form(surplus: Any, n_members: int, **options: Any) -> cg.CoalitionStructure:
    return cg.form_coalitions(surplus, n_members // 100, alpha=0, progress=False, **options)


def _against_memory(task: str, **options: Any) -> Row:
    with data_set(20_000) as folder:
        with two_workers() as client:
            form(folder / "0000000.parquet", 1000, group_size=250, n_jobs=-1, **options)  # Warms.
            ours = timed(lambda: form(folder, 20_000, n_jobs=-1, **options), repeats=0)
            worker_mb = max(client.run(peak_mb).values())
        frame = pd.concat(map(pd.read_parquet, sorted(folder.iterdir())), axis=1).astype(float)
    form(frame.iloc[:, :1000], 1000, **options)
    whole = timed(lambda: form(frame, 20_000, **options), repeats=0)
    quality = (
        f"{ours.result.utility:,.0f} kW against {whole.result.utility:,.0f} "
        f"({ours.result.utility / whole.result.utility - 1:+.2%}); workers {worker_mb:,.0f} MB"
    )
    return Row(task, ours, "the frame in memory", whole.seconds, 1.5, quality)


def any_size(_: Inputs) -> Row:
    return _against_memory("data set, 20,000 members")


def at_most_100(_: Inputs) -> Row:
    return _against_memory("data set, 20,000 members, coalitions of at most 100", max_size=100)


def large(_: Inputs) -> Row:
    options = {"max_size": 100, "n_jobs": -1}
    with two_workers() as client:
        with data_set(20_000) as folder:
            form(folder / "0000000.parquet", 1000, group_size=250, **options)
            tenth = timed(lambda: form(folder, 20_000, **options), repeats=0)
        with data_set(200_000) as folder:
            ours = timed(lambda: form(folder, 200_000, **options), repeats=0)
            bids = timed(lambda: cg.bid(folder, ours.result, "2022-12", n_jobs=-1), repeats=0)
        worker_mb = max(client.run(peak_mb).values())
    quality = (
        f"{ours.result.utility:,.0f} kW; a month of bids {bids.seconds:,.0f} s; "
        f"workers {worker_mb:,.0f} MB"
    )
    return Row("data set, 200,000 members", ours, "20,000 members", tenth.seconds, 12, quality)


CASES = [any_size, at_most_100, large]
