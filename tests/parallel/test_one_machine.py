import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph._parallel import checkpoint, run_jobs, run_threads
from tests.parallel.calls import CALLS, search


@pytest.mark.parametrize("call", CALLS)
def test_worker_processes_change_no_result(call):
    pd.testing.assert_frame_equal(call(2), call(None), check_exact=True)


def test_calls_from_several_threads_do_not_disturb_each_other():
    expected = [call(None) for call in CALLS]
    with ThreadPoolExecutor(5) as pool:
        found = list(pool.map(lambda call: call(None), CALLS * 2))
    for table, wanted in zip(found, expected * 2, strict=True):
        pd.testing.assert_frame_equal(table, wanted, check_exact=True)


def count_threads(_):
    def identify(_):
        time.sleep(0.01)
        return threading.get_ident()

    return len(set(run_threads(identify, range(8))))


def test_threads_are_used_unless_others_already_fill_the_cores(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert 1 < count_threads(None) <= 3
    assert run_threads(count_threads, range(3)) == [1, 1, 1]
    with joblib.parallel_config(backend="threading"):
        assert run_jobs(count_threads, range(3), n_jobs=2) == [1, 1, 1]
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert count_threads(None) == 1


def test_a_failure_stops_the_other_threads(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    began, ended = threading.Event(), threading.Event()

    def work(task):
        if task == 0:
            began.wait(30)
            raise KeyboardInterrupt
        began.set()
        try:
            while True:
                checkpoint()
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        run_threads(work, range(2))
    assert ended.wait(30)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_search_of_days():
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import numpy as np, pandas as pd, coalgraph as cg\n"
        "frame = pd.DataFrame(np.random.default_rng(0).normal(1, 1, (2000, 60)))\n"
        "cg.form_coalitions(frame, 4, effort=1)\n"
        "print(flush=True)\n"
        "cg.form_coalitions(frame, 4, effort=10**7)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


@pytest.mark.parametrize("n_jobs", [0, 1.5, True, "all"])
def test_bad_n_jobs_is_refused(n_jobs):
    with pytest.raises(cg.CoalgraphError, match="n_jobs must be"):
        search(n_jobs)


def test_a_back_end_that_cannot_stream_gives_the_same_result():
    game = cg.TableGame(np.arange(64.0) ** 2)
    expected = cg.shapley(game, "sampled", n_samples=512).shares
    with joblib.parallel_config(backend="multiprocessing"):
        assert cg.shapley(game, "sampled", n_samples=512, n_jobs=2).shares.equals(expected)
