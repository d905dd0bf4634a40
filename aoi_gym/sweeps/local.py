"""Run a sweep in local processes.

The standard pools do not fit: when one worker is killed, they hang or fail every run that is left.
"""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from multiprocessing.connection import Connection, wait

from tqdm import tqdm

from aoi_gym.sweeps.outcome import Outcome, attempt
from aoi_gym.sweeps.plan import Run

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(runs: Sequence[Run], workers: int) -> Generator[tuple[Run, Outcome], None, None]:
    """Yield each run as it ends. Closing the generator ends the workers."""
    waiting, pool = deque(runs), list[_Worker]()
    try:
        while True:
            while waiting and len(pool) < workers:
                pool.append(_Worker())
                pool[-1].begin(waiting.popleft())
            if not pool:
                return
            ready = wait([worker.connection for worker in pool])
            for worker in [worker for worker in pool if worker.connection in ready]:
                ended = worker.run, worker.outcome()
                if waiting and worker.can_take(waiting[0]):
                    worker.begin(waiting.popleft())
                else:
                    worker.stop()
                    pool.remove(worker)
                yield ended
    finally:
        for worker in pool:
            worker.stop()


class _Worker:
    """A process that takes one run after another, so that it imports PyTorch only once."""

    run: Run

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,))  # a daemon could start no SubprocVecEnv
        with _inherited_by_workers():
            self.process.start()
        theirs.close()  # or its death would not show as the end of the pipe

    def can_take(self, run: Run) -> bool:
        """A user's learner has a process to itself: it may change anything there."""
        return self.process.is_alive() and not (self.run.job.is_own or run.job.is_own)

    def begin(self, run: Run) -> None:
        self.run = run
        with contextlib.suppress(OSError):  # it has died, which `outcome` reports
            self.connection.send(run)

    def outcome(self) -> Outcome:
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            self.process.join()
            return Outcome.of_exit(self.process.exitcode or 0)

    def stop(self) -> None:
        self.process.kill()  # safe at any moment, since a run writes its files atomically
        self.process.join()
        self.connection.close()


@contextlib.contextmanager
def _inherited_by_workers() -> Iterator[None]:
    """One thread each and deafness to Ctrl-C must hold from a worker's first import."""
    before = {name: os.environ[name] for name in _THREAD_LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        for name in _THREAD_LIMITS:
            del os.environ[name]
        os.environ.update(before)


def _serve(connection: Connection) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a killed worker would leak
    with contextlib.suppress(EOFError, ConnectionError):  # the sweep is gone
        while True:
            connection.send(attempt(connection.recv()))


def _exit_with_parent() -> None:
    """A sweep that is killed outright cannot stop its workers."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
