"""What a release promises, as plain data. `record.py` stores it, and the tests measure it again."""

import contextlib
import csv
import importlib
import inspect
import io
import json
import re
from pathlib import Path

import gymnasium as gym
import numpy as np

import aoi_gym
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
# The stored runs and the stored sweep add `train`, `evaluate` and `sweep` on Markov links.
MORE_COMMAND_LINES = [
    "scenarios",
    "solve --scenario outages",
    "compare --scenario outages --threshold 3",
    "compare --scenario congestion",
    "figures",
]
MIXED_SWEEP = (
    "sweep --scenarios iid.toml markov.toml --learners ppo adaptive mine:learn --steps 2560 --n-envs 64 "
    "--net-arch 8 --workers 1 --out sweep --seeds 0"
)
OPTIONS = {
    "epoch": {"episode": "epoch"},
    "continuing": {"episode": "continuing"},
    "expected": {"reward": "expected"},
    "measured scales": {"scales": "measured"},
    "model scales": {"scales": "model"},
    "numbers": {"time_price": 2, "sample_price": 3, "max_wait": 9},
    "fields": {"penalty": {"kind": "log"}, "max_rate": 0.2, "time_price": 2, "sample_price": 3},
}
SHAPED_OPTIONS = {
    "no aids": {"scale": False, "learn_prices": False, "control_variate": False},
    "pareto tail": {"tail": "pareto", "memory": 500},
    "no tail": {"tail": None},
}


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


def still_binds(path, released):
    """Whether the name exists, and takes every call that the `released` parameters took."""
    found = resolve(path)
    if released is None:
        return True
    current = parameters(found)
    is_kept = all(
        name in current and all(value in (None, current[name][key]) for key, value in was.items())
        for name, was in released.items()
    )
    return is_kept and all(current[name]["default"] for name in set(current) - set(released))


def output_of(command_line):
    with contextlib.redirect_stdout(printed := io.StringIO()), contextlib.suppress(SystemExit):
        assert main(command_line.split()) == 0
    return printed.getvalue()


def printed(command_line):
    return json.loads(output_of(f"{command_line} --json"))


def flags_of(command):
    return sorted(set(re.findall(r"^ +(--[a-z-]+)", output_of(f"{command} --help"), re.MULTILINE)))


def write_log(folder):
    delays = np.random.default_rng(0).lognormal(3, 1.2, 400)
    rows = [f"{1000 * number},{delay:.3f}" for number, delay in enumerate(delays)]
    (folder / "log.csv").write_text("\n".join(["time_ms,rtt_ms", *rows]) + "\n")


def json_keys(folder, lines=COMMAND_LINES):
    """The nested keys that each of `lines` prints. They run in order, in `folder`."""
    write_log(folder)
    with contextlib.chdir(folder):
        return {line: keys_of(printed(line)) for line in lines}


def keys_of(value):
    return sorted(_keys(value))


def _keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, prefix)}
    if isinstance(value, dict):
        return {k for key, item in value.items() for k in {prefix + key, *_keys(item, f"{prefix}{key}.")}}
    return set()


def trajectory(env, steps, every, more=lambda observation, info: ()):
    """Rows of observation, reward, episode end, info and `more` under seeded random actions."""
    rng, rows = np.random.default_rng(1), []
    env.reset(seed=7)
    for _ in range(steps):
        action = rng.uniform(-1, 0.5, env.action_space.shape).astype(np.float32)
        observation, reward, terminated, truncated, info = env.step(action)
        parts = (observation, reward, terminated, truncated, info["penalty"], info["duration"], info["wait"])
        rows.append(np.concatenate([np.ravel(part) for part in (*parts, *more(observation, info))]))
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


def make(env_id, is_vector, **options):
    """The time limit is short, so that a trajectory crosses it."""
    if is_vector:
        return gym.make_vec(env_id, 3, max_episode_steps=25, **options)
    return gym.make(env_id, max_episode_steps=25, **options)


def environments(env_id):
    """By name, whether each is a vector environment, and its arguments. One needs `write_log` first."""
    is_markov = "Markov" in env_id
    cases = {
        name: {"scenario": name} for name in (aoi_gym.MARKOV_SCENARIOS if is_markov else aoi_gym.SCENARIOS)
    }
    limited = {"scenario": "outages" if is_markov else "rate-limited"}
    options = OPTIONS | (SHAPED_OPTIONS if "Shaped" in env_id else {})
    cases |= {name: limited | arguments for name, arguments in options.items()} | {"no arguments": {}}
    if is_markov:
        cases["hidden"] = {"scenario": "handover", "hide_state": True}
    else:
        cases["trace"] = {"trace": "log.csv", "timeout": 100}
    found = {f"{name}/single": (False, arguments) for name, arguments in cases.items()}
    cases["same step"] = limited | {"episode": "epoch", "autoreset_mode": "SameStep"}
    return found | {f"{name}/vector": (True, arguments) for name, arguments in cases.items()}


def behaviour(env):
    """The spaces, the first observation and a trajectory through two updates of the prices, flattened."""
    steps = 600 if isinstance(env, gym.Env) else 300
    bounds = [
        bound for space in (env.observation_space, env.action_space) for bound in (space.low, space.high)
    ]
    rows = trajectory(env, steps, steps // 12 - 1, _cost_and_final_observation)
    return np.concatenate([np.ravel(part) for part in (*bounds, rows, env.reset(seed=8)[0])])


def _cost_and_final_observation(observation, info):
    final = np.zeros_like(observation)
    for index in np.flatnonzero(info.get("_final_obs", [])):
        final[index] = info["final_obs"][index]
    return info.get("cost", 0), final


def behaviours(env_id):
    return {
        f"{env_id}/{name}": behaviour(make(env_id, is_vector, **arguments))
        for name, (is_vector, arguments) in environments(env_id).items()
    }


def from_spec(path):
    spec = gym.envs.registration.EnvSpec.from_json(path.read_text())
    return gym.make_vec(spec) if path.stem.endswith("vector") else gym.make(spec)


def price_method(env, name):
    return env.get_wrapper_attr(name) if isinstance(env, gym.Env) else getattr(env, name)


def with_saved_prices(path):
    saved = json.loads(path.read_text())
    env = make(**saved["env"])
    price_method(env, "set_price_state")(saved["state"])
    return env


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def progress_of(run):
    """The part of a learning curve that no simulation seed changes."""
    columns = ("step", "seconds", "time_price", "sample_price")
    return [[float(row[column]) for column in columns] for row in rows_of(f"{run}/curve.csv")]
