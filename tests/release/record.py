"""Record a release's promises: `python -m tests.release.record FOLDER`, on that release's commit."""

import contextlib
import dataclasses
import importlib
import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np

import aoi_gym
from aoi_gym.train import train
from aoi_gym.wrappers import LearningWrapper
from tests.release import probes
from tests.train.interrupting import interrupted_at

MODULES = ["aoi_gym", *(f"aoi_gym.{name}" for name in ("agents", "delays", "penalties", "train", "wrappers"))]
COMMANDS = ["solve", "compare", "train", "evaluate", "sweep", "trace", "estimate", "figures"]
DOCUMENTED_METHODS = {
    *("replace", "to_dict", "from_dict", "start", "send", "part", "wait", "predict", "observe"),
    *("sample", "integral", "reset", "step"),
}


def public_names():
    names = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            path, found = f"{module.__name__}:{name}", getattr(module, name)
            has_signature = callable(found) and name not in ("AccuracyWarning", "Link")
            names[path] = probes.parameters(found) if has_signature else None
            if inspect.isclass(found):
                for method in sorted(DOCUMENTED_METHODS & set(dir(found))):
                    names[f"{path}.{method}"] = probes.parameters(getattr(found, method))
    return names


def leave_unfinished(algorithm, scenario, out, seed=0):
    with interrupted_at(3):
        train(algorithm, scenario, out=out, seed=seed, steps=2560)


def store_files():
    for algorithm, steps in (("ppo", 100_000), ("sac", 40_000), ("adaptive", 20_000)):
        train(algorithm, out=f"finished-{algorithm}", steps=steps)
        leave_unfinished(algorithm, "rate-limited", f"unfinished-{algorithm}")
    probes.output_of(probes.SWEEP)
    for algorithm in ("ppo", "adaptive"):
        shutil.rmtree(out := f"sweep/staircase/{algorithm}/seed1")
        leave_unfinished(algorithm, "staircase", out, seed=1)
    Path("sweep/report.html").unlink()  # as after an interruption
    env = gym.make(probes.ID, scenario=aoi_gym.load_scenario("paper"), time_price=0, episode="epoch")
    env = LearningWrapper(env, memory=5000)
    Path("spec.json").write_text(env.spec.to_json())
    np.save("spec-trajectory.npy", probes.trajectory(env, 600, 40))
    for name in aoi_gym.SCENARIOS:
        Path(f"{name}.json").write_text(json.dumps(aoi_gym.load_scenario(name).to_dict()))


def record(out):
    out.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        promises = {
            "names": public_names(),
            "flags": {command: probes.flags_of(command) for command in COMMANDS},
            "json_keys": probes.json_keys(Path(scratch)),
            "solutions": {name: dataclasses.asdict(aoi_gym.solve(name)) for name in aoi_gym.SCENARIOS},
        }
    sections = (
        f'"{section}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "}"
        for section, rows in promises.items()
    )
    (out / "promises.json").write_text("{" + ",\n".join(sections) + "}\n")
    arrays = {f"{name}/{k}": v for name in aoi_gym.SCENARIOS for k, v in probes.trajectories(name).items()}
    np.savez_compressed(out / "trajectories.npz", **arrays)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store_files()
        shutil.make_archive(str(out / "stored"), "zip")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
