"""The scripts in `agents/` and `train/` run when copied, use only public names, and match the package."""

import ast
import contextlib
import csv
import importlib
import inspect
import math
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from stable_baselines3 import PPO

from aoi_gym import MarkovScenario, load_scenario
from aoi_gym.problems.catalogue import kind_of
from aoi_gym.problems.optimum import MOST_RATE
from aoi_gym.train.job import Job, default_steps
from aoi_gym.train.settings import stride_of

ROOT = Path(__file__).parents[1]
SCRIPTS = [*ROOT.glob("agents/*.py"), *ROOT.glob("train/*.py")]
TRAINERS = sorted(path.stem for path in ROOT.glob("train/*.py"))
TWINS = [script for script in TRAINERS if script != "ppo_average"]  # those that `aoi-gym train` also has


def run_copy(script, folder, *arguments):
    command = [sys.executable, shutil.copy(ROOT / script, folder), *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def figure_after(label, printed):
    return float(re.search(rf"{label}\D*([\d.]+)", printed)[1])


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_imports_only_public_names(script):
    used = []
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("aoi_gym"):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "aoi_gym":
            used.append(("aoi_gym", node.attr))
    assert used
    assert [name for module, name in used if name not in importlib.import_module(module).__all__] == []


def test_oracle(tmp_path):
    printed = run_copy("agents/oracle.py", tmp_path, "--scenario", "staircase", "--steps", "20000").stdout
    assert figure_after("20,000 steps", printed) == pytest.approx(0.8992663, rel=0.1)
    assert figure_after("gap", printed) == 0


def test_the_oracles_coin_is_independent_of_the_link(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["oracle.py", "--scenario", "staircase", "--steps", "1"])
    names = runpy.run_path(str(ROOT / "agents/oracle.py"))
    coin, link = (
        np.random.default_rng(rng.bit_generator.seed_seq).random(100)
        for rng in (names["rng"], names["env"].np_random)
    )
    assert set(coin).isdisjoint(link)


def test_baselines(tmp_path):
    printed = run_copy("agents/baselines.py", tmp_path).stdout
    assert figure_after("zero-wait", printed) == pytest.approx(27.1, abs=0.2)
    assert figure_after("oracle", printed) == 0 < figure_after("my agent", printed) < 27


def test_the_agents_work_on_a_markov_link(tmp_path):
    printed = run_copy("agents/oracle.py", tmp_path, "--scenario", "congestion", "--steps", "500").stdout
    assert figure_after("gap", printed) < 0.01
    printed = run_copy("agents/baselines.py", tmp_path, "--scenario", "congestion").stdout
    assert figure_after("zero-wait", printed) == pytest.approx(86.1, abs=1)


@pytest.mark.parametrize("script", ["ppo", "ppo_torch"])
def test_ppo_learns(script, tmp_path):
    finished = run_copy(f"train/{script}.py", tmp_path, "--steps", "60000", "--max-gap", "0.03")
    assert finished.returncode == 0, finished.stderr
    assert 0 < figure_after("gap to the optimum", finished.stdout) < 3


def test_sac_learns(tmp_path):
    """A fifth of its budget takes it well below zero-wait's 27%. `.ci/slow` runs all of it."""
    finished = run_copy("train/sac.py", tmp_path, "--steps", "40000", "--max-gap", "0.1")
    assert finished.returncode == 0, finished.stderr
    assert 0 < figure_after("gap to the optimum", finished.stdout) < 10


def test_average_reward_ppo_learns_and_holds_the_limit(tmp_path):
    """Zero-wait would sample at four times the limit."""
    flags = ["--scenario", "rate-limited", "--seed", "100", "--steps", "600000", "--max-gap", "0.03"]
    finished = run_copy("train/ppo_average.py", tmp_path, *flags, "--n-envs", "256")
    assert finished.returncode == 0, finished.stderr
    assert figure_after("sampling rate", finished.stdout) == pytest.approx(0.04, rel=0.05)


def test_average_reward_ppo_keeps_to_its_steps_with_no_model_or_aids(tmp_path):
    learner = f"{ROOT / 'train/ppo_average.py'}:learn"
    command = [sys.executable, "-m", "aoi_gym", "sweep", "--learners", learner, "--scenarios", "outages"]
    subprocess.run([*command, "--seeds", "100", "--steps", "20000", "--out", tmp_path], check=True)
    (run,) = csv.DictReader((tmp_path / "results.csv").read_text(encoding="utf-8").splitlines())
    assert (run["steps"], run["uses_model"], run["uses_aids"]) == ("16384", "False", "False")


@pytest.mark.parametrize(
    ("script", "scenario"), [("sac", "default"), ("ppo_torch", "congestion"), ("ppo_average", "default")]
)
def test_a_run_that_has_not_converged_exits_with_1(script, scenario, tmp_path):
    finished = run_copy(f"train/{script}.py", tmp_path, "--steps", "512", "--scenario", scenario)
    assert (finished.returncode, finished.stderr.splitlines()[-1]) == (
        1,
        "not converged: the gap is too large",
    )


# Where a script differs from `aoi-gym train` on purpose: {setting: (the script's, the package's)}.
# The SAC script is stock SAC. With no gentle start it needs a high first entropy weight, and has its own
# learning rate. With no repricing, old rewards go stale, so its buffer is shorter and its prices slower.
# The PPO scripts have short rollouts, since they lack the other ingredients for long epochs anyway.
SHORT_ROLLOUTS = {"n_envs": (256, 64), "n_steps": (8, 32), "n_epochs": (6, 4), "gae_lambda": (0.8, 0.95)}
DIFFERENCES = {
    ("ppo", "default"): SHORT_ROLLOUTS | {"log_std_final": (None, -5.5)},
    ("ppo_torch", "default"): SHORT_ROLLOUTS | {"log_std_final": (-3.0, -5.5)},
    ("ppo_torch", "outages"): {"activation_fn": ("tanh", "relu")},  # it has one network for every link
    ("sac", "default"): {
        "learning_rate": (5e-3, 3e-3),
        "ent_coef": (1.0, 0.05),
        "actor_warm_up": (0, 40_000),
        "action_noise": (0.0, 0.1),
    },
    ("sac", "outages"): {
        "learning_rate": (5e-3, 3e-3),
        "learning_rate_power": (1.0, 1.5),
        "ent_coef": (1.0, 0.01),
        "actor_warm_up": (0, 50_000),
        "action_noise": (0.0, 0.1),
        "buffer_size": (200_000, 1_000_000),
        "price_memory": (100_000, 60_000),
    },
}


class TrainingStarted(Exception):
    pass


def run_here(script, names, *arguments):
    """Run a script in this process, with `names` as its globals, so that they outlive an exception."""
    path = ROOT / "train" / f"{script}.py"
    with mock.patch.object(sys, "argv", [path.name, *arguments]):
        exec(compile(path.read_text(encoding="utf-8"), path, "exec"), names)


def settings_of(script, scenario):
    """A script's defaults under the package's names. Where it can, it reads the model that was built."""
    names = {}
    with contextlib.ExitStack() as stack:
        for first_step in ("stable_baselines3.PPO.learn", "stable_baselines3.SAC.learn", "torch.normal"):
            stack.enter_context(mock.patch(first_step, side_effect=TrainingStarted))
        with pytest.raises(TrainingStarted):
            run_here(script, names, "--scenario", scenario)
    settings = {
        name: value for name, value in vars(names["args"]).items() if name not in ("scenario", "seed", "save")
    }
    if script == "ppo_torch":
        widths = [layer.out_features for layer in names["actor"] if hasattr(layer, "out_features")]
        activation = type(names["actor"][1])
        settings["ent_coef"] = 0.0  # its loss has no entropy term
        assert settings.pop("vf_coef") == inspect.signature(PPO).parameters["vf_coef"].default
        return settings | {"net_arch": tuple(widths[:-1]), "activation_fn": activation.__name__.lower()}
    model = names["model"]
    settings |= {name: getattr(model, name) for name in settings if hasattr(model, name)}
    settings |= {
        "learning_rate": model.lr_schedule(1.0),
        "learning_rate_power": round(math.log2(model.lr_schedule(1.0) / model.lr_schedule(0.5)), 9),
        "net_arch": tuple(model.policy.net_arch),
        "activation_fn": model.policy.activation_fn.__name__.lower(),
    }
    if script == "ppo":
        return settings | {"clip_range": model.clip_range(1.0), "log_std_init": model.policy.log_std_init}
    first_ent_coef = float(model.ent_coef.removeprefix("auto_"))
    return settings | {
        "ent_coef": first_ent_coef,
        "actor_warm_up": 0,
        "action_noise": model.action_noise or 0.0,
    }


def max_gap_for(scenario):
    """A sweep's bound on its median seed, or on its worst seed on a Markov link, where seeds vary more."""
    defaults = kind_of(scenario).defaults
    return defaults.worst_gap if isinstance(scenario, MarkovScenario) else defaults.median_gap


@pytest.mark.parametrize("name", ["default", "outages"])
@pytest.mark.parametrize("script", TWINS)
def test_a_script_has_the_packages_settings_but_for_the_listed_differences(script, name):
    algorithm, scenario = script.removesuffix("_torch"), load_scenario(name)
    job = Job(algorithm, scenario, seed=0, steps=default_steps(algorithm, scenario))
    whole_updates = job.learning_steps - job.learning_steps % stride_of(job.settings)
    package = job.settings | {"steps": whole_updates, "max_gap": max_gap_for(scenario)}
    found = settings_of(script, name)
    assert found.keys() == package.keys()
    differences = {key: (found[key], value) for key, value in package.items() if found[key] != value}
    assert differences == DIFFERENCES.get((script, name), {})


@pytest.mark.parametrize("name", ["rate-limited", "outages"])
@pytest.mark.parametrize("script", TWINS)
def test_a_script_fails_just_past_the_packages_criteria(script, name):
    scenario = load_scenario(name)

    def finish_with(gap_share, rate_share):
        rate = rate_share * MOST_RATE * scenario.max_rate
        score = SimpleNamespace(gap=gap_share * max_gap_for(scenario), gap_error=0.0, sampling_rate=rate)
        with (
            mock.patch("stable_baselines3.PPO.learn"),
            mock.patch("stable_baselines3.SAC.learn"),
            mock.patch("aoi_gym.agents.evaluate", return_value=score),
            mock.patch("aoi_gym.agents.evaluate_in_env", return_value=score),
        ):
            run_here(script, {}, "--scenario", name, "--steps", "1", "--n-envs", "128")

    finish_with(0.999, 0.999)
    with pytest.raises(SystemExit, match="the gap is too large"):
        finish_with(1.001, 0.999)
    with pytest.raises(SystemExit, match="it breaks the rate limit"):
        finish_with(0.999, 1.001)
