"""Record a release's promises: `python -m tests.release.record FOLDER`, on that release's commit.

It uses only public names, so that it runs on any layout of the package.
"""

import contextlib
import importlib
import inspect
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gymnasium as gym
import numpy as np

import aoi_gym
from aoi_gym.agents import load
from aoi_gym.wrappers import LearningWrapper
from tests.release import probes

MODULES = ["aoi_gym", *(f"aoi_gym.{name}" for name in ("agents", "delays", "penalties", "train", "wrappers"))]
COMMANDS = ["scenarios", "solve", "compare", "train", "evaluate", "sweep", "trace", "estimate", "figures"]
DOCUMENTED_METHODS = {
    *("replace", "to_dict", "from_dict", "start", "send", "part", "wait", "predict", "observe"),
    *("sample", "integral", "reset", "step", "get_price_state", "set_price_state", "start_prices"),
}
MARKOV_SOLUTION = ("average_penalty", "sampling_rate", "sample_price", "beta", "zero_wait_penalty")
IDS = ["AoISampling-v0", "AoISamplingShaped-v0", "AoIMarkov-v0", "AoIMarkovShaped-v0"]

FINISHED = {
    "ppo": "ppo --net-arch 8 8 --steps 20000",
    "sac-limited": "sac --scenario rate-limited --net-arch 8 8 --steps 20000",
    "adaptive": "adaptive --steps 20000",
    "empirical-limited": "empirical --scenario rate-limited --steps 20000",
    "ppo-markov-limited": "ppo --scenario outages --net-arch 8 8 --steps 20000",
    "sac-markov": "sac --scenario congestion --net-arch 8 8 --steps 40000",
    "ppo-hidden": "ppo --scenario congestion --hide-state --net-arch 8 8 --steps 20000",
}
# Few, long stages: the kill lands between two, and the test has little to score.
_PPO, _SAC = "--net-arch 8 --steps 2560 --n-envs 64", "--net-arch 8 --steps 2560 --n-envs 512"
UNFINISHED = {
    "ppo-limited": f"ppo --scenario rate-limited {_PPO}",
    "sac": f"sac {_SAC}",
    "adaptive-limited": "adaptive --scenario rate-limited --steps 10000",
    "ppo-markov": f"ppo --scenario congestion {_PPO}",
    "sac-markov-limited": f"sac --scenario outages {_SAC}",
    "ppo-hidden": f"ppo --scenario congestion --hide-state {_PPO}",
    "ppo-log": f"ppo --trace log.csv {_PPO}",
}
# Killed while they are scored. Only a late checkpoint holds the rate trim, and `empirical` has no other.
TRAINED = {"ppo-trained": f"ppo --scenario rate-limited {_PPO}", "empirical": "empirical --steps 2560"}

USER_FILES = {
    "iid.toml": 'forward = "uniform:0,4"\nbackward = 1\nloss = 0.2\npenalty = "linear"\n',
    "markov.toml": """version = 2
penalty = "linear"
transitions = [[0.9, 0.1], [0.3, 0.7]]
states = [{ forward = "uniform:0.5,1.5", backward = 0.5 }, { forward = 6, backward = 1, loss = 0.3 }]
""",
    "mine.py": """from aoi_gym.agents import Threshold


def learn(env, seed, steps):
    return Threshold(3 + seed)
""",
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


def kill_once_written(command_line, pattern):
    """Run the command until a file matches `pattern`, and then kill it with its workers."""
    command = [sys.executable, "-m", "aoi_gym", *command_line.split()]
    environment = os.environ | {"PYTHONPATH": str(Path(aoi_gym.__file__).parents[1])}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, process_group=0) as process:
        try:
            while not any(Path().glob(pattern)):
                assert process.poll() is None, f"{command_line} ended before it could be killed"
                time.sleep(0.0001)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def in_a_copy():
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(".", scratch, dirs_exist_ok=True)
        with contextlib.chdir(scratch):
            yield


def policy_of(run):
    """The waits and actions of a run's policy, on observations of its plain environment."""
    settings = json.loads(Path(run, "run.json").read_text())
    scenario, hidden = settings["scenario"], {"hide_state": True} if settings.get("hide_state") else {}
    env_id = "AoIMarkov-v0" if "states" in scenario else "AoISampling-v0"
    env = gym.make(env_id, scenario=scenario, **hidden)
    observations = probes.trajectory(env, 240, 10)[:, : env.observation_space.shape[0]].astype(np.float32)
    agent = load(run)
    waits = agent.wait(observations)
    assert np.ptp(waits) > 0, f"any policy that never waits would pass for {run}"
    actions = agent.predict(observations)[0]
    return {"observations": observations.tolist(), "waits": waits.tolist(), "actions": actions.tolist()}


def resumed(command_line, run):
    """What going on from a checkpoint gives. Two tries share only the seconds that it had saved."""
    curves = []
    for _ in range(2):
        with in_a_copy():
            keys = probes.keys_of(probes.printed(command_line))
            curves.append(probes.progress_of(run))
    saved = [
        row for row, _ in itertools.takewhile(lambda rows: rows[0] == rows[1], zip(*curves, strict=True))
    ]
    assert len(saved) > 1
    return {"command": command_line, "keys": keys, "saved": saved, "steps": [row[0] for row in curves[0]]}


def store_finished(run, arguments):
    keys = probes.keys_of(probes.printed(f"train {arguments} --out {run}"))
    return policy_of(run) | {"keys": keys, "evaluate_keys": probes.keys_of(probes.printed(f"evaluate {run}"))}


def store_unfinished(run, arguments, is_trained):
    resume = f"train {arguments.split()[0]} --out {run} --resume" + " --trace log.csv" * (
        "--trace" in arguments
    )
    for _ in range(10):  # the kill is a race, which a quick learner may win
        shutil.rmtree(run, ignore_errors=True)
        kill_once_written(
            f"train {arguments} --out {run}", f"{run}/{'policy' if is_trained else 'checkpoint'}.npz"
        )
        promise = resumed(resume, run)
        if (
            Path(run, "checkpoint.npz").exists()
            and (len(promise["saved"]) == len(promise["steps"])) == is_trained
        ):
            break
    else:
        raise RuntimeError(f"{run} was never killed in time")
    if is_trained:
        promise |= policy_of(run)
        Path(run, "policy.npz").unlink()  # as if killed just before, so that it must come from the checkpoint
    return promise


def store_sweep():
    """Seed 0 is finished. Of seed 1, one run is interrupted and others have not begun."""
    probes.output_of(probes.MIXED_SWEEP)
    kill_once_written(
        command_line := f"{probes.MIXED_SWEEP} 1", pattern := "sweep/markov*/ppo/seed1/checkpoint.npz"
    )
    run = next(Path().glob(pattern)).parent.as_posix()
    promise = resumed(command_line, run)
    assert len(promise["saved"]) < len(promise["steps"]), "the sweep was killed too late"
    return promise | {"interrupted": run}


def store_scenarios():
    """What each Markov scenario file holds, and its optimum."""
    for name in aoi_gym.MARKOV_SCENARIOS:
        Path(f"{name}.json").write_text(json.dumps(aoi_gym.load_scenario(name).to_dict()))
    promises = {}
    for file in [*(f"{name}.json" for name in aoi_gym.MARKOV_SCENARIOS), "markov.toml"]:
        solution = aoi_gym.solve(file)
        optimum = {field: getattr(solution, field) for field in MARKOV_SOLUTION}
        promises[file] = {"fields": aoi_gym.load_scenario(file).to_dict(), "optimum": optimum}
    return promises


def store_specs_and_prices():
    """Returns how the environment that each file gives behaves."""
    specs, prices = Path("specs"), Path("prices")
    specs.mkdir()
    prices.mkdir()
    by_hand = LearningWrapper(gym.make(probes.ID, time_price=0, episode="epoch"), memory=5000)
    envs = {specs / "by-hand.json": by_hand}
    for env_id, is_vector in itertools.product(IDS, (False, True)):
        name = f"{env_id}-{'vector' if is_vector else 'single'}.json"
        scenario = "outages" if "Markov" in env_id else "rate-limited"
        envs[specs / name] = probes.make(
            env_id, is_vector, scenario=aoi_gym.load_scenario(scenario).to_dict()
        )
        for case in (scenario, "handover" if "Markov" in env_id else "heavy-forward") * ("Shaped" in env_id):
            arguments = {"env_id": env_id, "is_vector": is_vector, "scenario": case}
            probes.trajectory(env := probes.make(**arguments), 4000, 4000)  # enough for a fitted tail
            state = probes.price_method(env, "get_price_state")()
            (prices / f"{case}-{name}").write_text(json.dumps({"env": arguments, "state": state}))
    for path, env in envs.items():
        path.write_text(env.spec.to_json())
    envs |= {path: probes.with_saved_prices(path) for path in sorted(prices.iterdir())}
    return {path.as_posix(): probes.behaviour(env) for path, env in envs.items()}


def record(out):
    out.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        promises = {
            "names": public_names(),
            "flags": {command: probes.flags_of(command) for command in COMMANDS},
            "json_keys": probes.json_keys(Path(scratch), probes.COMMAND_LINES + probes.MORE_COMMAND_LINES),
        }
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        probes.write_log(Path())
        for name, text in USER_FILES.items():
            Path(name).write_text(text)
        arrays = {name: array for env_id in IDS for name, array in probes.behaviours(env_id).items()}
        arrays |= store_specs_and_prices()
        promises["scenarios"] = store_scenarios()
        promises["finished"] = {
            name: store_finished(f"finished/{name}", line) for name, line in FINISHED.items()
        }
        promises["unfinished"] = {
            name: store_unfinished(f"unfinished/{name}", line, name in TRAINED)
            for name, line in (UNFINISHED | TRAINED).items()
        }
        promises["sweep"] = store_sweep()
        shutil.rmtree("__pycache__", ignore_errors=True)  # it holds absolute paths
        shutil.make_archive(str(out / "stored"), "zip")
    np.savez_compressed(out / "trajectories.npz", **arrays)
    sections = (
        f'"{section}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "}"
        for section, rows in promises.items()
    )
    (out / "promises.json").write_text("{" + ",\n".join(sections) + "}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
