"""The same calls on a real Dask cluster on loopback."""

import os
import threading
import time
from contextlib import suppress
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster

import coalgraph as cg
from coalgraph.meters.fleet import StoredFleet
from tests.parallel.calls import CALLS, fleet


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


class WatchedGame(cg.Game):
    """Leaves a file for each process that values it, with a line for each receipt."""

    def __init__(self, folder, pause=0.0):
        self.players = tuple("abcdef")
        self.weights = np.random.default_rng(0).random((6, 100_000))
        self.folder, self.pause = folder, pause

    def values(self, members):
        (self.folder / str(os.getpid())).touch()
        time.sleep(self.pause)
        return (members @ self.weights[:, 0]) ** 2

    def __setstate__(self, state):
        vars(self).update(state)
        with (self.folder / f"{os.getpid()}.receipts").open("a") as log:
            log.write("received\n")


def worker_pids(folder):
    return {int(file.name) for file in folder.glob("*[0-9]")} - {os.getpid()}


@pytest.mark.parametrize("call", CALLS)
def test_results_equal_the_serial_ones(client, call):
    def n_executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = n_executed()
    with joblib.parallel_config(backend="dask"):
        found = call(None)
    assert n_executed() > before
    pd.testing.assert_frame_equal(found, call(1), check_exact=True)


def test_each_worker_gets_a_game_once_for_all_its_jobs(client, tmp_path):
    with joblib.parallel_config(backend="dask"):
        cg.shapley(WatchedGame(tmp_path, pause=0.01), "sampled", n_samples=512)
    assert worker_pids(tmp_path)
    for pid in worker_pids(tmp_path):
        assert (tmp_path / f"{pid}.receipts").read_text() == "received\n"


def test_a_worker_that_stops_midway_changes_nothing(client, tmp_path):
    expected = cg.shapley(WatchedGame(tmp_path), "sampled", n_samples=512)
    pids, stopped = client.run(os.getpid), []

    def stop_the_first_busy_worker():
        deadline = time.monotonic() + 60
        while not (busy := worker_pids(tmp_path)) and time.monotonic() < deadline:
            time.sleep(0.01)
        stopped.append(busy.pop())
        os.kill(stopped[0], 9)

    stopper = threading.Thread(target=stop_the_first_busy_worker)
    stopper.start()
    with joblib.parallel_config(backend="dask"):
        found = cg.shapley(WatchedGame(tmp_path, pause=0.05), "sampled", n_samples=512, n_jobs=-1)
    assert not stopper.is_alive()
    assert stopped[0] in pids.values()
    pd.testing.assert_series_equal(found.shares, expected.shares, check_exact=True)
    pd.testing.assert_series_equal(found.error, expected.error, check_exact=True)


def test_a_data_set_is_formed_although_a_worker_stops_while_reading(client, tmp_path):
    fleet().to_parquet(tmp_path / "fleet.parquet")
    form = partial(cg.form_coalitions, tmp_path / "fleet.parquet", 4, effort=3, group_size=10)
    token = tmp_path / "token"

    def stop_at_the_first_read():
        read = StoredFleet.read

        def read_or_stop(self, names):
            with suppress(FileNotFoundError):
                token.unlink()
                os.kill(os.getpid(), 9)
            return read(self, names)

        StoredFleet.read = read_or_stop

    token.touch()
    client.wait_for_workers(2)
    client.run(stop_at_the_first_read)
    with joblib.parallel_config(backend="dask"):
        found = form(n_jobs=-1)
    assert not token.exists()
    assert found.coalitions == form().coalitions
