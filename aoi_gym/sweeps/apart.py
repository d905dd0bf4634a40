"""Train one run in a new interpreter, from a Dask worker, which may start no `multiprocessing` child."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from aoi_gym.sweeps.outcome import Outcome, attempt
from aoi_gym.sweeps.plan import Run

# With the worker's search path, which need not be the one that a new interpreter starts with.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; from aoi_gym.sweeps.apart import serve; serve(sys.argv[1])"
)


def attempt_apart(run: Run) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="aoi-gym-") as scratch:
        (letter := Path(scratch, "run")).write_bytes(pickle.dumps(run))
        command = [sys.executable, "-c", _PROGRAM, str(letter), *sys.path]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
            status = process.wait()
        answer = pickle.loads(letter.read_bytes())
    return answer if isinstance(answer, Outcome) else Outcome.of_exit(status)


def serve(letter: str) -> None:
    """Replace the run in the file with its outcome."""
    threading.Thread(target=_exit_at_end_of, args=(os.dup(0),), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a learner that asks for input must not wait for ever
    outcome = attempt(pickle.loads(Path(letter).read_bytes()))
    Path(letter).write_bytes(pickle.dumps(outcome))
    sys.stdout.flush()
    os._exit(0)  # without waiting for threads that the learner left running


def _exit_at_end_of(pipe: int) -> None:
    """Nothing is written to it, so it ends when the worker does."""
    os.read(pipe, 1)
    os._exit(1)
