"""`policy.npz`: a learned policy as plain arrays."""

import os
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aoi_gym.agents.network import Layer, NetworkAgent
from aoi_gym.agents.thresholds import Threshold
from aoi_gym.envs.actions import ActionMap
from aoi_gym.problems.columns import Columns
from aoi_gym.problems.markov.dynamics import columns_before_version_3
from aoi_gym.wrappers.features import Features

POLICY_FILE = "policy.npz"
FORMAT_VERSION = 3
# What NumPy and zipfile raise, depending on which bytes are wrong.
_UNREADABLE = (ValueError, LookupError, TypeError, EOFError, RuntimeError, SyntaxError, MemoryError)

SavedAgent = NetworkAgent | Threshold


def load(run_dir: str | os.PathLike[str]) -> SavedAgent:
    """The policy saved in a run folder. Needs no PyTorch, and unpickles nothing."""
    path = Path(run_dir)
    path = path if path.is_file() else path / POLICY_FILE
    if not path.is_file():
        raise FileNotFoundError(
            f"no saved policy at {path}: give the folder of a finished run of one of aoi-gym's learners"
        )
    if path.suffix == ".zip":
        raise ValueError(
            f"{path} is not a policy.npz: give a run folder, or score a model with evaluate_in_env"
        )
    saved = read_arrays(path, FORMAT_VERSION)
    try:
        if not all(np.isfinite(array).all() for array in saved.values() if array.dtype.kind != "U"):
            raise ValueError("it holds NaN or infinite numbers")
        agent = from_arrays(saved)
        agent.wait(np.ones(len(agent.columns)))
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path} is not a whole policy ({error}): restore it, or train again") from None
    return agent


def read_arrays(path: Path, newest_version: int, otherwise: str = "train again") -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays["version"])
    except (*_UNREADABLE, zipfile.BadZipFile, zlib.error, tokenize.TokenError):
        raise ValueError(f"{path} is damaged or not aoi-gym's: restore it, or {otherwise}") from None
    if version > newest_version:
        raise ValueError(f"{path} has format version {version}, from a newer aoi-gym: upgrade to read it")
    return arrays


def to_arrays(agent: SavedAgent) -> dict[str, Any]:
    assert agent.actions is not None
    own = agent.actions if isinstance(agent, Threshold) else agent.own_actions
    arrays: dict[str, Any] = {"version": FORMAT_VERSION, "kind": agent.columns.kind}
    arrays |= {"columns": agent.columns.names, "highs": agent.columns.highs}
    arrays |= {"hides_state": agent.columns.hides_state}
    arrays |= {"knee": own.knee, "max_wait": own.max_wait}
    if own != agent.actions:
        arrays |= {"predict_knee": agent.actions.knee, "predict_max_wait": agent.actions.max_wait}
    if isinstance(agent, Threshold):
        return arrays | {"threshold": agent.threshold}
    for index, (weight, bias) in enumerate(agent.layers):
        arrays |= {f"weight{index}": weight, f"bias{index}": bias}
    return arrays | {
        "activation": agent.activation,
        "squashed": agent.squashed,
        "time_scale": agent.features.time_scale or 0.0,
    }


def from_arrays(arrays: Mapping[str, Any]) -> SavedAgent:
    actions = ActionMap(float(arrays["knee"]), float(arrays["max_wait"]))
    if "threshold" in arrays:
        agent = Threshold(float(arrays["threshold"]))
        agent.actions = actions
        return agent
    depth = sum(name.startswith("weight") for name in arrays)
    layers = [Layer(arrays[f"weight{index}"], arrays[f"bias{index}"]) for index in range(depth)]
    if int(arrays["version"]) < 3:
        columns = columns_before_version_3(layers[0].weight.shape[1])
    else:
        columns = Columns.from_saved({**arrays, "names": arrays["columns"]})
    features = Features(columns, float(arrays["time_scale"]) or None)
    network = NetworkAgent(layers, str(arrays["activation"]), bool(arrays["squashed"]), features, actions)
    if "predict_knee" in arrays:
        network.actions = ActionMap(float(arrays["predict_knee"]), float(arrays["predict_max_wait"]))
    return network
