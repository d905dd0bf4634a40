"""One training run, from its arguments to a finished, scored run folder."""

import dataclasses
import itertools
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from aoi_gym.agents.base import task_of
from aoi_gym.agents.saving import POLICY_FILE, to_arrays
from aoi_gym.problems.catalogue import ScenarioLike, load_scenario
from aoi_gym.scoring.reach import warn_if_out_of_reach
from aoi_gym.scoring.regret import warn
from aoi_gym.train import checkpoint, folder, own_learner, record
from aoi_gym.train.job import DEEP_LEARNERS, LEARNERS, Job, default_steps
from aoi_gym.train.learner import Learner, make_learner, require
from aoi_gym.train.loop import learn
from aoi_gym.train.scoring import score


def train(
    algorithm: str,
    scenario: ScenarioLike = "default",
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    steps: int | None = None,
    reward: str = "sampled",
    without: str | Sequence[str] = (),
    hide_state: bool = False,
    max_wait: float | None = None,
    resume: bool = False,
    overwrite: bool = False,
    tensorboard: bool = False,
    progress: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Train "ppo", "sac", "adaptive" or "empirical", write the run folder `out`, and return its result.

    The optimum is used only to keep the score: nothing that is learned depends on it.

    Args:
        steps: The most environment steps, the trial included. The default depends on the learner and the
            kind of problem.
        reward: "sampled", or "expected", which uses the model.
        without: An ingredient to leave out, or several, such as "control-variate"; the manual lists them.
        hide_state: Hide a Markov link's state from the learner.
        max_wait: The longest wait, in place of the one from the trial.
        resume: Go on from the checkpoint in `out`, or return its result if it has finished.
        overwrite: Replace the run in `out`.
        tensorboard: Log losses and prices to `out`/tensorboard.
        progress: Show a progress bar.
        settings: The learner's, by Stable-Baselines3's names, such as `learning_rate` or `n_envs`.
    """
    if isinstance(algorithm, str) and ":" in algorithm:
        raise ValueError(
            f"train takes {', '.join(LEARNERS)}: run your own with aoi-gym sweep --learners {algorithm}"
        )
    scenario = load_scenario(scenario)
    steps = default_steps(algorithm, scenario) if steps is None else steps
    left_out = (without,) if isinstance(without, str) else tuple(without)
    job = Job(algorithm, scenario, seed, steps, reward, left_out, None, hide_state, settings, max_wait)
    result = run(
        job, Path(out), resume=resume, overwrite=overwrite, tensorboard=tensorboard, progress=progress
    )
    for text in result.get("warnings", ()):
        warn(text)
    return result


def run(
    job: Job,
    out: Path,
    *,
    resume: bool = False,
    overwrite: bool = False,
    tensorboard: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    if resume and overwrite:
        raise ValueError("give --resume or --overwrite, not both")
    saved = _saved_settings(job, out, resume, overwrite)
    if saved is not None and (out / folder.RESULT).exists():
        return record.read_result(job, out)
    job = job if saved is None else record.as_begun(job, saved)
    # Whatever can be refused is refused before an earlier run is removed.
    is_adopted = saved is not None and record.is_from_first_release(saved)
    if is_adopted and job.algorithm in DEEP_LEARNERS:  # its networks are used to the true scales
        job = dataclasses.replace(job, without=(*job.without, "measured-scales"))
    learner = None if job.is_own else make_learner(job, meter=job.link is None)
    if tensorboard:
        require("tensorboard", "tensorboard")
        if job.algorithm not in DEEP_LEARNERS:
            raise ValueError("TensorBoard logging is for ppo and sac: leave it out")
    if learner is not None and job.link is None:
        warn_if_out_of_reach(job.scenario, learner.task.max_wait)
    description = record.describe(job) | {"versions": record.versions()}
    with folder.locked(out):
        if not is_adopted:  # again, since another process may have been here in the meantime
            saved = _saved_settings(job, out, resume, overwrite)
        if saved is None:
            if folder.is_in_use(out):
                folder.clear(out)
            folder.write_json(out / folder.SETTINGS, description)
        elif (out / folder.RESULT).exists():
            return record.read_result(job, out)
        if learner is None:
            curve, result = own_learner.train_and_score(job, out)
        else:
            if tensorboard:
                learner.log_to_tensorboard(out / folder.TENSORBOARD)
            curve, result = score(job, learner, _learn_and_save(job, learner, out, is_adopted, progress))
        if is_adopted:
            result["finished_with"] = {
                "settings": record.describe(job)["settings"],
                "versions": record.versions(),
            }
        folder.write_csv(out / folder.CURVE, curve)
        folder.write_json(out / folder.RESULT, result)  # last: it marks the run as finished
        (out / folder.CHECKPOINT).unlink(missing_ok=True)
        return folder.read_json(out / folder.RESULT)


def _saved_settings(job: Job, out: Path, resume: bool, overwrite: bool) -> dict[str, Any] | None:
    """The `run.json` to go on from, or None to start afresh. Refuses a folder that allows neither."""
    if not folder.is_in_use(out):
        return None
    if resume:
        return settings_to_resume(job, out)
    if not overwrite:
        raise FileExistsError(f"{out} already exists: choose another --out, or add --resume or --overwrite")
    if not record.is_ours(out):
        hint = ", or delete it if it is a run whose run.json is damaged" * (out / folder.SETTINGS).exists()
        raise FileExistsError(f"{out} is not a run folder, so it is left alone: choose another --out{hint}")
    return None


def settings_to_resume(job: Job, out: Path) -> dict[str, Any] | None:
    """None if the folder's run failed before it had anything to save, and so need not be this one."""
    saved = record.read_settings(out)
    if record.is_ours(out) and not folder.holds_work(out):
        return None
    record.require_same(job, saved, out)
    return saved


def _learn_and_save(
    job: Job, learner: Learner, out: Path, is_adopted: bool, progress: bool
) -> checkpoint.History:
    path, digest = out / folder.CHECKPOINT, record.digest_of(job)
    if path.exists():
        history = checkpoint.restore(path, learner, digest, is_adopted)
    else:
        (history := checkpoint.History()).add(learner, 0, 0.0)
    learn(job, learner, history, partial(checkpoint.save, path, learner, history, digest), progress)
    for name, content in learner.finish().items():
        folder.write_atomically(out / name, content)
    agent = history.agents[-1] = learner.agent()
    agent.actions = task_of(job.scenario).actions  # `predict` is for the plain environment
    folder.write_arrays(out / POLICY_FILE, to_arrays(agent))
    return history


def unused_folder(stem: Path) -> Path:
    candidates = itertools.chain([stem], (stem.with_name(f"{stem.name}-{n}") for n in itertools.count(2)))
    return next(path for path in candidates if not folder.is_in_use(path))
