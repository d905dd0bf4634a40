"""How one run of a sweep ends, and what its folder already holds."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from aoi_gym.agents.saving import load
from aoi_gym.sweeps.plan import Run
from aoi_gym.train import folder
from aoi_gym.train import run as runs
from aoi_gym.train.learner import make_learner


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any] | None = None  # the run's `result.json`; None if it failed
    reason: str = ""  # why it failed

    @classmethod
    def of_error(cls, error: BaseException) -> "Outcome":
        is_worded_for_users = isinstance(error, ValueError | OSError | ImportError)
        kind = "" if is_worded_for_users and str(error) else f"{type(error).__name__}: "
        return cls(reason=" ".join(f"{kind}{error}".split()))


def attempt(run: Run) -> Outcome:
    """Train, or go on from the checkpoint."""
    try:
        return Outcome(runs.run(run.job, run.folder, resume=True))
    except Exception as error:  # whatever breaks this run, the others go on
        return Outcome.of_error(error)


def saved_outcome(run: Run) -> Outcome | None:
    """The result in the run's folder, a failure if it holds anything else, or None if there is work left."""
    try:
        if not folder.is_in_use(run.folder):
            return None
        _require_same_settings(run)
        if not (run.folder / folder.RESULT).exists():
            return None
        # The report draws both, and a damaged one must fail only this run.
        load(run.folder)
        folder.read_curve(run.folder)
        return Outcome(folder.read_json(run.folder / folder.RESULT))
    except Exception as error:
        return Outcome.of_error(error)


def _require_same_settings(run: Run) -> None:
    """The learner's own settings count too: a table must not mix two tunings under one name."""
    if not (run.folder / folder.SETTINGS).is_file():
        raise FileExistsError(f"{run.folder} is not a run folder: move it away, or choose another --out")
    saved = folder.read_json(run.folder / folder.SETTINGS)
    _require_same(runs.describe(run.job), saved, run)
    _require_same(dataclasses.asdict(make_learner(run.job).settings), saved["settings"], run)


def _require_same(wanted: dict[str, Any], saved: dict[str, Any], run: Run) -> None:
    for key, value in json.loads(json.dumps(wanted)).items():  # as saved, where tuples become lists
        if value != saved.get(key):
            change = key if isinstance(value, dict) else f"{key}: {saved.get(key)} there, {value} now"
            raise ValueError(
                f"{run.folder} holds a run with other settings ({change}): delete it, or choose another --out"
            )
