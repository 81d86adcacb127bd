"""The two ways in which work spreads: compiled kernels over threads, and jobs through joblib.

Callers split their work into tasks that do not depend on the number of threads or workers, and
get the results in order. That is what makes a result the same on any machine.
"""

import copy
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from ._errors import CoalgraphError, named
from ._progress import Progress, progress_bar

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class _Context(threading.local):
    """What a thread knows of the task that it runs; it is busy if others fill the cores too."""

    is_busy: bool = False
    cancellations: tuple[threading.Event, ...] = ()
    report: Callable[[float], None] | None = None


_context = _Context()


class Shared:
    """The large, read-only arguments of jobs. A cluster gets them once, for any number of runs."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments
        self._on_cluster: Any = None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Shared, self.arguments

    def handle(self) -> Any:
        """What to give each job: the arguments themselves, or Dask's future of them."""
        from joblib.parallel import get_active_backend

        client = getattr(get_active_backend()[0], "client", None)
        if client is None or not self.arguments:
            return self
        if self._on_cluster is None:
            # Scattered data dies with its worker. The scheduler can run a task again.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._on_cluster = client.submit(copy.copy, self, pure=False)
        return self._on_cluster


def run_threads(
    function: Callable[[Task], Answer],
    tasks: Sequence[Task],
    *,
    progress: Progress = False,
    label: str = "",
) -> list[Answer]:
    """Return ``function(task)`` for each task, computed on all cores.

    The function should spend its time in kernels. Tasks that have begun outlive a Ctrl-C, so
    a task either takes well under a second or calls `checkpoint` that often. Inside a worker or
    another such thread, this runs serially.
    """
    return _run_here(function, tasks, min(len(tasks), _thread_budget()), progress, label)


def run_jobs(
    function: Callable[..., Answer],
    tasks: Sequence[Any],
    *,
    shared: Shared | None = None,
    n_jobs: int | None = None,
    compiled: bool = False,
    progress: Progress = False,
    label: str = "",
) -> list[Answer]:
    """Return ``function(*shared.arguments, task)`` for each task, by joblib's active back end.

    ``function`` is defined at module level. ``compiled`` says that it is thread-safe and spends
    its time without the interpreter lock; it then uses threads when no workers are asked for.
    """
    import joblib

    check_n_jobs(n_jobs)
    shared = shared or Shared()
    if _context.is_busy or len(tasks) <= 1 or joblib.effective_n_jobs(n_jobs) == 1:
        n_threads = min(len(tasks), _thread_budget()) if compiled else 1
        return _run_here(partial(function, *shared.arguments), tasks, n_threads, progress, label)
    handle = shared.handle()
    calls = (joblib.delayed(_run_in_worker)(function, handle, task) for task in tasks)
    can_stream = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator" if can_stream else "list")
    with progress_bar(len(tasks), label, progress) as bar:
        answers = []
        for answer in parallel(calls):
            answers.append(answer)
            bar.update()
        return answers


def checkpoint(done: float = 0.0) -> None:
    """From inside a long task: report the share that is done, and stop if it was cancelled."""
    if any(cancelled.is_set() for cancelled in _context.cancellations):
        raise CancelledError
    if _context.report is not None:
        _context.report(done)


def check_n_jobs(n_jobs: object) -> None:
    is_count = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool) and n_jobs != 0
    if n_jobs is not None and not is_count:
        raise CoalgraphError(
            named("n_jobs"),
            f" must be None, a number of workers, or -1 for all cores; got {n_jobs!r}.",
        )


def _run_here(
    function: Callable[[Task], Answer],
    tasks: Sequence[Task],
    n_threads: int,
    progress: Progress,
    label: str,
) -> list[Answer]:
    cancelled, bar_lock = threading.Event(), threading.Lock()
    cancellations = (*_context.cancellations, cancelled)
    is_busy = _context.is_busy or n_threads > 1

    def run(task: Task) -> Answer:
        reported = 0.0

        def report(done: float) -> None:
            nonlocal reported
            if reported < done <= 1:
                with bar_lock:
                    bar.update(done - reported)
                reported = done

        with _task_context(is_busy, cancellations, report):
            checkpoint()
            answer = function(task)
        report(1.0)
        return answer

    with progress_bar(len(tasks), label, progress) as bar:
        if n_threads <= 1:
            return [run(task) for task in tasks]
        pool = ThreadPoolExecutor(n_threads)
        try:
            return list(pool.map(run, tasks))
        finally:
            cancelled.set()
            pool.shutdown(wait=False, cancel_futures=True)  # A thread may be compiling.


def _run_in_worker(function: Callable[..., Answer], shared: Shared, task: Any) -> Answer:
    with _task_context(is_busy=True, cancellations=(), report=None):
        return function(*shared.arguments, task)


@contextmanager
def _task_context(
    is_busy: bool,
    cancellations: tuple[threading.Event, ...],
    report: Callable[[float], None] | None,
) -> Iterator[None]:
    before = _context.is_busy, _context.cancellations, _context.report
    _context.is_busy, _context.cancellations, _context.report = is_busy, cancellations, report
    try:
        yield
    finally:
        _context.is_busy, _context.cancellations, _context.report = before


def _thread_budget() -> int:
    if _context.is_busy:
        return 1
    # joblib sets this variable in its workers, so a user's own parallel loop is respected too.
    if limit := os.environ.get("NUMBA_NUM_THREADS"):
        return int(limit)
    import joblib

    return joblib.cpu_count()
