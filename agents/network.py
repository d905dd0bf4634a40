"""A trained policy as plain arrays, run with NumPy alone."""

import io
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aoi_gym.agents.base import Agent
from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.features import features
from aoi_gym.model.checks import Array

POLICY_FILE = "policy.npz"
FORMAT_VERSION = 1


class NetworkAgent(Agent):
    """A tanh network from features to an action; with `squashed`, its output passes through tanh too."""

    _actions: ActionMap

    def __init__(
        self,
        layers: Sequence[tuple[np.ndarray, np.ndarray]],
        squashed: bool,
        time_scale: float | None,
        actions: ActionMap,
    ):
        super().__init__(actions)
        self.layers, self._squashed, self._time_scale = list(layers), squashed, time_scale

    def act(self, inputs: np.ndarray) -> np.ndarray:
        """Actions from features that are already scaled."""
        hidden = inputs[:, :3]
        for weight, bias in self.layers[:-1]:
            hidden = np.tanh(hidden @ weight.T + bias)
        output = hidden @ self.layers[-1][0].T + self.layers[-1][1]
        return np.tanh(output) if self._squashed else output

    def _wait(self, observations: Array) -> Array:
        return self._actions.wait_for(self.act(features(observations, self._time_scale)))

    def to_bytes(self) -> bytes:
        arrays: dict = {
            "version": FORMAT_VERSION,
            "squashed": self._squashed,
            "time_scale": self._time_scale or 0.0,
            "knee": self._actions.knee,
            "max_wait": self._actions.max_wait,
        }
        for index, (weight, bias) in enumerate(self.layers):
            arrays |= {f"weight{index}": weight, f"bias{index}": bias}
        np.savez(buffer := io.BytesIO(), **arrays)
        return buffer.getvalue()


def load(run_dir: str | os.PathLike[str]) -> NetworkAgent:
    """The policy saved in a run folder. Needs no PyTorch, and unpickles nothing."""
    path = Path(run_dir)
    path = path if path.is_file() else path / POLICY_FILE
    if not path.is_file():
        raise FileNotFoundError(f"no saved policy at {path}: give a run folder whose training has finished")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            saved = dict(archive)
        if saved["version"] > FORMAT_VERSION:
            raise ValueError(f"it has format version {saved['version']}, so upgrade aoi-gym")
        if not all(np.isfinite(array).all() for array in saved.values()):
            raise ValueError("it holds NaN or infinite numbers")
        depth = sum(name.startswith("weight") for name in saved)
        agent = NetworkAgent(
            [(saved[f"weight{index}"], saved[f"bias{index}"]) for index in range(depth)],
            bool(saved["squashed"]),
            float(saved["time_scale"]) or None,
            ActionMap(float(saved["knee"]), float(saved["max_wait"])),
        )
        agent.wait(np.ones(3))
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile) as error:
        # NumPy's message for a pickle advises loading it unsafely.
        cause = "it is not an archive of plain arrays" if "pickle" in str(error) else error
        raise ValueError(f"cannot read {path} as a saved policy: {cause}") from None
    return agent
