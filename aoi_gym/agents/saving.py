"""`policy.npz`: a learned policy as plain arrays."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aoi_gym.agents.network import NetworkAgent
from aoi_gym.agents.thresholds import Threshold
from aoi_gym.envs.actions import ActionMap

POLICY_FILE = "policy.npz"
FORMAT_VERSION = 1

SavedAgent = NetworkAgent | Threshold


def load(run_dir: str | os.PathLike[str]) -> SavedAgent:
    """The policy saved in a run folder. Needs no PyTorch, and unpickles nothing."""
    path = Path(run_dir)
    path = path if path.is_file() else path / POLICY_FILE
    if not path.is_file():
        raise FileNotFoundError(f"no saved policy at {path}: give a run folder whose training has finished")
    saved = read_arrays(path, FORMAT_VERSION)
    try:
        if not all(np.isfinite(array).all() for array in saved.values() if array.dtype.kind != "U"):
            raise ValueError("it holds NaN or infinite numbers")
        agent = from_arrays(saved)
        agent.wait(np.ones(3))
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path} is not a whole policy ({error}): restore it, or train again") from None
    return agent


def read_arrays(path: Path, newest_version: int) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays["version"])
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged or not aoi-gym's: restore it, or train again") from None
    if version > newest_version:
        raise ValueError(f"{path} has format version {version}, from a newer aoi-gym: upgrade to read it")
    return arrays


def to_arrays(agent: SavedAgent) -> dict[str, Any]:
    assert agent.actions is not None
    arrays: dict[str, Any] = {"version": FORMAT_VERSION}
    arrays |= {"knee": agent.actions.knee, "max_wait": agent.actions.max_wait}
    if isinstance(agent, Threshold):
        return arrays | {"threshold": agent.threshold}
    for index, (weight, bias) in enumerate(agent.layers):
        arrays |= {f"weight{index}": weight, f"bias{index}": bias}
    return arrays | {
        "activation": agent.activation,
        "squashed": agent.squashed,
        "time_scale": agent.time_scale or 0.0,
    }


def from_arrays(arrays: Mapping[str, Any]) -> SavedAgent:
    actions = ActionMap(float(arrays["knee"]), float(arrays["max_wait"]))
    if "threshold" in arrays:
        agent = Threshold(float(arrays["threshold"]))
        agent.actions = actions
        return agent
    depth = sum(name.startswith("weight") for name in arrays)
    layers = [(arrays[f"weight{index}"], arrays[f"bias{index}"]) for index in range(depth)]
    time_scale = float(arrays["time_scale"]) or None
    return NetworkAgent(layers, str(arrays["activation"]), bool(arrays["squashed"]), time_scale, actions)
