"""How one run of a sweep ends, and what its folder already holds."""

import warnings
from dataclasses import dataclass
from typing import Any

from aoi_gym.agents.saving import load
from aoi_gym.scoring.regret import ScoreWarning
from aoi_gym.sweeps.plan import Run
from aoi_gym.train import folder, record
from aoi_gym.train import run as runs
from aoi_gym.train.own_learner import LearnerError


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any] | None = None  # the run's `result.json`; None if it failed
    reason: str = ""  # why it failed
    earlier_version: str | None = None  # that began the run, if its learners were tuned otherwise
    has_traceback: bool = False  # in the run's folder

    @classmethod
    def of_error(cls, error: BaseException) -> "Outcome":
        is_worded_for_users = isinstance(error, ValueError | OSError | ImportError)
        kind = "" if is_worded_for_users and str(error) else f"{type(error).__name__}: "
        return cls(reason=" ".join(f"{kind}{error}".split()), has_traceback=isinstance(error, LearnerError))

    @classmethod
    def of_exit(cls, status: int) -> "Outcome":
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        return cls(reason=f"its worker process {how}: repeat the command to resume it")


def attempt(run: Run) -> Outcome:
    """Train, or go on from the checkpoint."""
    try:
        with warnings.catch_warnings(action="ignore", category=ScoreWarning):  # the result holds them
            result = runs.run(run.job, run.folder, resume=True)
        return saved_outcome(run) or Outcome(result)
    except (Exception, SystemExit) as error:  # whatever breaks this run, the others go on
        return Outcome.of_error(error)


def saved_outcome(run: Run) -> Outcome | None:
    """The result in the run's folder, a failure if it holds anything else, or None if there is work left."""
    try:
        if not folder.is_in_use(run.folder):
            return None
        if not (run.folder / folder.SETTINGS).is_file():
            raise FileExistsError(f"{run.folder} is not a run folder: move it away, or choose another --out")
        saved = runs.settings_to_resume(run.job, run.folder)
        if saved is None or not (run.folder / folder.RESULT).exists():
            return None
        # The report draws both, and a damaged one must fail only this run.
        folder.read_curve(run.folder)
        if not run.job.is_own:
            load(run.folder)
        result = record.read_result(run.job, run.folder)
        uses_model = result.get("uses_model") or bool(record.notice(run.job, saved))
        return Outcome(result | {"uses_model": uses_model}, earlier_version=record.earlier_version(saved))
    except Exception as error:
        return Outcome.of_error(error)
