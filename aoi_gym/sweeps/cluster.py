"""Run a sweep on a Dask cluster whose workers share no folder with the client."""

import contextlib
import tempfile
import threading
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

from aoi_gym.sweeps.apart import attempt_apart
from aoi_gym.sweeps.outcome import Outcome, attempt, saved_outcome
from aoi_gym.sweeps.plan import Run
from aoi_gym.train import folder
from aoi_gym.train.job import Job
from aoi_gym.train.learner import require

Files = dict[str, bytes]

_CONNECT_SECONDS = 10.0  # ample for a scheduler that is there, and short enough for a typo
# Stable-Baselines3 draws from the process's global generators, so two runs in threads would mix them.
_ONE_RUN_AT_A_TIME = threading.Lock()


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    require("distributed", "dask")
    from distributed import Client

    if not address.strip():
        raise ValueError("--scheduler is empty: give an address such as tcp://HOST:8786")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask's kind of error depends on what is wrong with the address
        raise ConnectionError(
            f"cannot reach a Dask scheduler at {address} ({error}): check the address, "
            "or leave out --scheduler to run here"
        ) from None
    with contextlib.closing(client):
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers: waiting for one", stacklevel=1)
        yield client


def run_on_cluster(runs: Sequence[Run], client: Any) -> Generator[tuple[Run, Outcome], None, None]:
    """Yield each run as it ends, with its files in its local folder."""
    from distributed import as_completed

    futures = {
        client.submit(_train_remotely, run.job, _read(run.folder), pure=False, priority=-place): run
        for place, run in enumerate(runs)
    }
    for future in as_completed(futures, loop=client.loop):
        run = futures.pop(future)
        try:
            outcome = _receive(run, *future.result())
        except Exception as error:  # a lost worker or scheduler, or a full disk here
            outcome = Outcome.of_error(error)
        future.release()
        yield run, outcome


def _train_remotely(job: Job, started: Files) -> tuple[Outcome, Files]:
    with _ONE_RUN_AT_A_TIME, tempfile.TemporaryDirectory(prefix="aoi-gym-") as scratch:
        _write(Path(scratch), started)
        # A worker outlives the sweep, and must neither keep a user's modules nor be changed by them.
        train = attempt_apart if job.is_own else attempt
        return train(Run(job, Path(scratch))), _read(Path(scratch))


def _receive(run: Run, outcome: Outcome, files: Files) -> Outcome:
    with folder.locked(run.folder):
        if (local := saved_outcome(run)) is not None:  # another process has been here in the meantime
            return local
        (run.folder / folder.TRACEBACK).unlink(missing_ok=True)  # an earlier attempt's
        _write(run.folder, files)
        if outcome.result is None:
            return outcome
        (run.folder / folder.CHECKPOINT).unlink(missing_ok=True)
    # Read back, which refuses the run of a worker whose aoi-gym has other settings.
    return saved_outcome(run) or Outcome(reason="the worker sent no result: install the same aoi-gym there")


def _read(run_dir: Path) -> Files:
    paths = [path for path in run_dir.glob("*") if path.is_file() and folder.is_content(path)]
    return {path.name: path.read_bytes() for path in paths}


def _write(run_dir: Path, files: Files) -> None:
    run_dir.mkdir(parents=True, exist_ok=True)
    # As in a local run, the settings come first and the result last, so an interruption is harmless.
    for name in sorted(files, key=lambda name: (name != folder.SETTINGS, name == folder.RESULT)):
        folder.write_atomically(run_dir / Path(name).name, files[name])
