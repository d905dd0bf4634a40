"""What a release promises, as plain data. `record.py` stores it, and the tests measure it again."""

import contextlib
import importlib
import inspect
import io
import json
import re

import gymnasium as gym
import numpy as np

from aoi_gym.cli.main import main
from aoi_gym.wrappers import LearningWrapper, VectorLearningWrapper

ID = "AoISampling-v0"
SWEEP = "sweep --scenarios staircase --learners ppo adaptive --seeds 0 1 --steps 2560 --workers 1 --out sweep"
COMMAND_LINES = [
    "solve",
    "compare --scenario rate-limited --threshold 3",
    "train adaptive --steps 256 --out run",
    "evaluate run",
    "sweep --scenarios constant --learners adaptive --seeds 0 --steps 256 --workers 1",
    "trace log.csv",
    "compare --trace log.csv",
    "train adaptive --steps 256 --trace log.csv --out on-log",
    "evaluate on-log --trace log.csv",
    "estimate --duration 200",
]


def resolve(path):
    module, _, attributes = path.partition(":")
    found = importlib.import_module(module)
    for name in attributes.split("."):
        found = getattr(found, name)
    return found


def parameters(function):
    """Each named parameter's position (None if it is keyword-only) and default (None if it has none)."""
    return {
        p.name: {
            "position": None if p.kind is p.KEYWORD_ONLY else position,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for position, p in enumerate(inspect.signature(function).parameters.values())
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and p.name != "self"
    }


def output_of(command_line):
    with contextlib.redirect_stdout(printed := io.StringIO()), contextlib.suppress(SystemExit):
        assert main(command_line.split()) == 0
    return printed.getvalue()


def flags_of(command):
    return sorted(set(re.findall(r"^ +(--[a-z-]+)", output_of(f"{command} --help"), re.MULTILINE)))


def json_keys(folder):
    """The nested keys that each of `COMMAND_LINES` prints. They run in order, in `folder`."""
    delays = np.random.default_rng(0).lognormal(3, 1.2, 400)
    rows = [f"{1000 * number},{delay:.3f}" for number, delay in enumerate(delays)]
    (folder / "log.csv").write_text("\n".join(["time_ms,rtt_ms", *rows]) + "\n")
    with contextlib.chdir(folder):
        return {line: sorted(_keys(json.loads(output_of(f"{line} --json")))) for line in COMMAND_LINES}


def _keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, prefix)}
    if isinstance(value, dict):
        return {k for key, item in value.items() for k in {prefix + key, *_keys(item, f"{prefix}{key}.")}}
    return set()


def trajectory(env, steps, every):
    """Rows of observation, reward, episode end and info under seeded random actions."""
    rng, rows = np.random.default_rng(1), []
    env.reset(seed=7)
    for _ in range(steps):
        action = rng.uniform(-1, 0.5, env.action_space.shape).astype(np.float32)
        observation, reward, terminated, truncated, info = env.step(action)
        parts = (observation, reward, terminated, truncated, info["penalty"], info["duration"], info["wait"])
        rows.append(np.concatenate([np.ravel(part) for part in parts]))
        if isinstance(env, gym.Env) and (terminated or truncated):
            env.reset()
    return np.array(rows[every - 1 :: every])


def trajectories(scenario):
    unpriced = {"scenario": scenario, "episode": "epoch", "time_price": 0, "sample_price": 0}
    return {
        "single": trajectory(gym.make(ID, scenario=scenario), 1200, 40),
        "expected": trajectory(gym.make(ID, scenario=scenario, reward="expected"), 10, 1),
        "vector": trajectory(gym.make_vec(ID, 3, scenario=scenario, max_episode_steps=9), 30, 2),
        "wrapped": trajectory(LearningWrapper(gym.make(ID, **unpriced)), 800, 40),
        "wrapped vector": trajectory(VectorLearningWrapper(gym.make_vec(ID, 4, **unpriced)), 300, 30),
    }
