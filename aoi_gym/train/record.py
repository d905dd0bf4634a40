"""`run.json` and `result.json`: what a run was asked to do, and whether a folder holds that same run."""

import dataclasses
import hashlib
import importlib.metadata
import json
import math
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aoi_gym.problems.catalogue import load_scenario
from aoi_gym.problems.scenario import BaseScenario, fingerprint
from aoi_gym.traces.trace import Trace
from aoi_gym.train import folder
from aoi_gym.train.job import DEEP_LEARNERS, Job, model_notice
from aoi_gym.version import __version__

_LIBRARIES = ("numpy", "scipy", "gymnasium", "stable-baselines3", "torch")
_OPTIONAL = ("trace", "hide_state", "max_wait", "sources")
_SETTINGS_TYPES = {
    "algorithm": str,
    "seed": int,
    "steps": int,
    "reward": str,
    "without": list,
    "settings": dict,
}
_RESULT_NUMBERS = ("seconds", "time_price", "sample_price")
_SCORES = (
    "gap",
    "gap_error",
    "regret",
    "average_penalty",
    "sampling_rate",
    "wait_after_nack",
    "sampling_age",
)


def describe(job: Job) -> dict[str, Any]:
    fields: dict[str, Any] = {"algorithm": job.algorithm, "seed": int(job.seed), "steps": int(job.steps)}
    fields |= {"reward": job.reward, "without": sorted(set(job.without))}
    try:
        fields["scenario"] = job.scenario.to_dict()
    except ValueError:  # it holds a callable or a SciPy distribution
        fields |= {
            "scenario": None,
            "scenario_digest": _digest(json.dumps(fingerprint(job.scenario)).encode()),
        }
    if job.link is not None:
        trace = job.link.trace
        fields["trace"] = {
            "probes": len(trace),
            "timeout_ms": job.link.timeout,
            "digest": trace_digest(trace),
        }
    if job.hide_state:
        fields["hide_state"] = True
    if job.max_wait is not None:
        fields["max_wait"] = float(job.max_wait)
    if job.source is not None:
        fields["sources"] = {name: _digest(file.content) for name, file in job.source.modules.items()}
    fields["settings"] = job.settings
    return json.loads(json.dumps(fields))  # as saved, where tuples become lists


def is_ours(out: Path) -> bool:
    """Whether aoi-gym wrote this folder's `run.json`. Other tools use that name too."""
    try:
        return "aoi-gym" in folder.read_json(out / folder.SETTINGS)["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def read_settings(out: Path) -> dict[str, Any]:
    saved = folder.read_json(path := out / folder.SETTINGS)
    for name, kind in _SETTINGS_TYPES.items():
        if not isinstance(saved.get(name), kind):
            raise folder.damaged(path, name)
    return saved


def read_result(job: Job, out: Path) -> dict[str, Any]:
    """A finished run's `result.json`, checked for every field that tables and figures need."""
    result = folder.read_json(path := out / folder.RESULT)
    for name in ("algorithm", "seed"):
        if result.get(name) != getattr(job, name):
            raise folder.damaged(path, name)
    for name in _RESULT_NUMBERS + _SCORES * (job.link is None):
        value = result.get(name, math.nan)
        is_number = type(value) in (int, float) and not math.isnan(value)
        if not is_number and (name, value) != ("sampling_age", None):
            raise folder.damaged(path, name)
    return result


def digest_of(job: Job) -> str:
    return _digest(json.dumps(describe(job), sort_keys=True).encode())


def is_from_first_release(saved: Mapping[str, Any]) -> bool:
    """Whether version 0.1 saved this run. It had other settings, and took scales from the true delays."""
    return isinstance(settings := saved.get("settings"), dict) and "senders" in settings


def earlier_version(saved: Mapping[str, Any]) -> str | None:
    """Such as "0.2", if the run was begun by a version whose learners were tuned otherwise."""
    if is_from_first_release(saved):
        return "0.1"
    return "0.2" if str(saved.get("versions", {}).get("aoi-gym")).startswith("0.2.") else None


def as_begun(job: Job, saved: Mapping[str, Any]) -> Job:
    """A run of version 0.2 keeps the defaults that it began with."""
    if earlier_version(saved) != "0.2" or saved["algorithm"] != job.algorithm:
        return job
    return dataclasses.replace(job, changes=saved["settings"] | dict(job.changes))


def notice(job: Job, saved: Mapping[str, Any]) -> str:
    """The suffix for a run's label if its learner used the true model, and otherwise empty."""
    has_true_scales = is_from_first_release(saved) and job.algorithm in DEEP_LEARNERS
    return model_notice(job.reward, job.without + ("measured-scales",) * has_true_scales)


def require_same(job: Job, saved: Mapping[str, Any], out: Path) -> None:
    """Raise unless the saved run matches the job, hyperparameters included, so results are never mixed."""
    wanted, found = describe(as_begun(job, saved)), dict(saved)
    if is_from_first_release(saved) and not job.changes:
        del wanted["settings"]
    elif isinstance(saved.get("settings"), dict):
        wanted.update(wanted.pop("settings"))
        found.update(saved["settings"])
    for key in [*wanted, *_OPTIONAL]:
        if (value := wanted.get(key)) != found.get(key):
            if key == "sources" and value and isinstance(before := found.get(key), dict):
                edited = sorted(name for name in value | before if value.get(name) != before.get(name))
                raise ValueError(
                    f"{out} holds a run of other code ({', '.join(edited)} changed): "
                    "choose another --out, or delete that folder"
                )
            is_short = not isinstance(value, dict) and not key.endswith("digest")
            change = (
                f"{key}: {found.get(key)} there, {value} now" if is_short else f"another {key.split('_')[0]}"
            )
            raise ValueError(
                f"{out} holds a run with other settings ({change}): repeat those, or choose another --out"
            )


def trace_digest(trace: Trace) -> str:
    return _digest(np.concatenate([trace.times, trace.forward, trace.backward, trace.lost]).tobytes())


def scenario_of(run_dir: Path) -> BaseScenario:
    fields = folder.read_json(run_dir / folder.SETTINGS).get("scenario")
    if not isinstance(fields, dict):
        raise ValueError(f"{run_dir} does not record a scenario that a file can hold: give --scenario")
    return load_scenario(fields)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def versions() -> dict[str, str]:
    found = {"aoi-gym": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            found[library] = importlib.metadata.version(library)
        except importlib.metadata.PackageNotFoundError:
            continue
    return found
