"""One training run, from its arguments to a finished, scored run folder."""

import dataclasses
import hashlib
import importlib.metadata
import itertools
import json
import os
import platform
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aoi_gym.model.catalogue import ScenarioLike, load_scenario
from aoi_gym.model.scenario import Scenario
from aoi_gym.traces.trace import Trace
from aoi_gym.train import folder
from aoi_gym.train.job import DEFAULT_STEPS, Job
from aoi_gym.train.learner import make_learner, require
from aoi_gym.train.loop import learn
from aoi_gym.train.scoring import score
from aoi_gym.version import __version__

_LIBRARIES = ("numpy", "scipy", "gymnasium", "stable-baselines3", "torch")


def train(
    algorithm: str,
    scenario: ScenarioLike = "default",
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    steps: int | None = None,
    reward: str = "sampled",
    without: Sequence[str] = (),
    resume: bool = False,
    overwrite: bool = False,
    tensorboard: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Train "ppo", "sac" or "adaptive", write the run folder `out`, and return its `result.json`.

    The solver is first called after the policy has been saved, to score it.

    Args:
        steps: The most environment steps to take; by default 400,000 for PPO and 200,000 otherwise.
        reward: "sampled", or "expected", which uses the model.
        without: Ingredients to leave out: "time-price", "control-variate", "scaling", "epochs".
        resume: Go on from the checkpoint in `out`, or return its result if it has finished.
        overwrite: Replace the run in `out`.
        tensorboard: Log losses and prices to `out`/tensorboard.
        progress: Show a progress bar.
    """
    steps = DEFAULT_STEPS.get(algorithm, 0) if steps is None else steps
    job = Job(algorithm, load_scenario(scenario), seed, steps, reward, tuple(without))
    return run(job, Path(out), resume=resume, overwrite=overwrite, tensorboard=tensorboard, progress=progress)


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
    is_in_use = folder.is_in_use(out)
    if is_in_use and resume:
        _require_same(describe(job), folder.read_json(out / folder.SETTINGS), out)
        if (out / folder.RESULT).exists():
            return folder.read_json(out / folder.RESULT)
    elif is_in_use and not overwrite:
        raise FileExistsError(f"{out} already exists: choose another --out, or add --resume or --overwrite")
    # Whatever can be refused is refused before an earlier run is removed.
    learner = make_learner(job)
    if tensorboard:
        require("tensorboard", "tensorboard")
        if job.algorithm == "adaptive":
            raise ValueError("TensorBoard logging is for ppo and sac: leave it out")
    if is_in_use and overwrite:
        folder.clear(out)
    out.mkdir(parents=True, exist_ok=True)
    settings = dataclasses.asdict(learner.settings)
    if not (out / folder.SETTINGS).exists():
        folder.write_json(
            out / folder.SETTINGS, describe(job) | {"settings": settings, "versions": _versions()}
        )
    elif folder.read_json(out / folder.SETTINGS).get("settings") != settings:
        raise ValueError(
            f"{out} was started with other learner settings: finish it with the aoi-gym that began it"
        )
    if tensorboard:
        learner.log_to_tensorboard(out / folder.TENSORBOARD)

    curve, result = score(job, learn(job, learner, out, progress))
    folder.write_csv(out / folder.CURVE, curve)
    folder.write_json(out / folder.RESULT, result)  # last: it marks the run as finished
    (out / folder.CHECKPOINT).unlink()
    return folder.read_json(out / folder.RESULT)


def describe(job: Job) -> dict[str, Any]:
    """The job as `run.json` records it."""
    fields: dict[str, Any] = {"algorithm": job.algorithm, "seed": int(job.seed), "steps": int(job.steps)}
    fields |= {"reward": job.reward, "without": sorted(set(job.without))}
    try:
        fields["scenario"] = job.scenario.to_dict()
    except ValueError:  # it holds a callable or a SciPy distribution
        fields |= {"scenario": None, "scenario_digest": _fingerprint(job.scenario)}
    if job.link is not None:
        trace = job.link.trace
        fields["trace"] = {
            "probes": len(trace),
            "timeout_ms": job.link.timeout,
            "digest": trace_digest(trace),
        }
    return fields


def trace_digest(trace: Trace) -> str:
    return _digest(np.concatenate([trace.times, trace.forward, trace.backward, trace.lost]).tobytes())


def scenario_of(run_dir: Path) -> Scenario:
    fields = folder.read_json(run_dir / folder.SETTINGS).get("scenario")
    if not isinstance(fields, dict):
        raise ValueError(f"{run_dir} does not record a scenario that a file can hold: give --scenario")
    return Scenario.from_dict(fields)


def unused_folder(stem: Path) -> Path:
    candidates = itertools.chain([stem], (stem.with_name(f"{stem.name}-{n}") for n in itertools.count(2)))
    return next(path for path in candidates if not folder.is_in_use(path))


def _require_same(wanted: dict[str, Any], saved: dict[str, Any], out: Path) -> None:
    for key in [*wanted, "trace"]:
        if (value := wanted.get(key)) != saved.get(key):
            change = "" if isinstance(value, dict) else f" ({saved.get(key)} there, {value} now)"
            raise ValueError(
                f"{out} was started with another {key}{change}: repeat it, or choose another --out"
            )


def _fingerprint(scenario: Scenario) -> str:
    """Tells apart scenarios that have no dict form, by how they behave."""
    rng, ages = np.random.default_rng(0), scenario.mean_round_trip * 2.0 ** np.arange(-4, 5)
    probes = [scenario.forward.sample(rng, 16), scenario.backward.sample(rng, 16), scenario.penalty(ages)]
    numbers = [*np.concatenate(probes), scenario.loss, scenario.max_rate or 0]
    return _digest(json.dumps([f"{number:.6g}" for number in numbers]).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _versions() -> dict[str, str]:
    versions = {"aoi-gym": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = importlib.metadata.version(library)
        except importlib.metadata.PackageNotFoundError:
            continue
    return versions
