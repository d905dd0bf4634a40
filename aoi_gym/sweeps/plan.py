"""What a sweep consists of: cells of scenario × learner, each with one run for every seed."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aoi_gym.checks import one_of
from aoi_gym.envs.arguments import REWARDS
from aoi_gym.problems.catalogue import is_name, kind_of, load_scenario
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import solution_of
from aoi_gym.train import own_learner
from aoi_gym.train.job import DEEP_LEARNERS, LEARNERS, Job, default_steps, model_notice
from aoi_gym.train.learner import require
from aoi_gym.train.settings import base_settings

DEFAULT_LEARNERS = ("ppo", "sac", "adaptive")


@dataclass(frozen=True)
class Variant:
    """A learner with its reward, less the ingredients that an ablation leaves out."""

    algorithm: str
    reward: str = "sampled"
    without: tuple[str, ...] = ()
    hide_state: bool = False

    @property
    def label(self) -> str:
        ablation = f" without {'+'.join(self.without)}" if self.without else ""
        hidden = " (state hidden: gap to a bound)" * self.hide_state
        return self.algorithm + ablation + model_notice(self.reward, self.without) + hidden

    @property
    def folder_name(self) -> str:
        model = "-expected" if self.reward == "expected" else ""
        ablation = f"-without-{'+'.join(self.without)}" if self.without else ""
        return re.sub(r"\W+", "-", self.algorithm).strip("-") + model + ablation + "-hidden" * self.hide_state


@dataclass(frozen=True, eq=False)
class Run:
    job: Job
    folder: Path


@dataclass(frozen=True, eq=False)
class Cell:
    scenario_name: str  # as the user gave it
    scenario: BaseScenario
    variant: Variant
    runs: tuple[Run, ...]


def plan(
    out: Path,
    scenarios: Sequence[str],
    learners: Sequence[str],
    seeds: Sequence[int],
    *,
    steps: int | None = None,
    rewards: Sequence[str] = ("sampled",),
    ablations: Sequence[str] = (),
    hide_state: bool = False,
    max_wait: float | None = None,
    changes: Mapping[str, Any] | None = None,
) -> list[Cell]:
    """Check every argument and lay the runs out under `out`, writing nothing."""
    variants, cells = _variants(learners, rewards, ablations, hide_state), []
    sources = {name: own_learner.code_of(name) for name in learners if ":" in name}
    changes_for = _changes_by_learner(learners, changes or {})
    by_folder = _scenarios_by_folder(scenarios)
    able = {
        folder_name: [
            each for each in variants if each.algorithm in {*kind_of(scenario).defaults.steps, *sources}
        ]
        for folder_name, (_, scenario) in by_folder.items()
    }
    for folder_name, (name, scenario) in by_folder.items():
        # A learner that does not suit a scenario is left out there. If nothing is left, `Job` says why.
        for variant in able[folder_name] if any(able.values()) else variants:
            job = Job(
                variant.algorithm,
                scenario,
                seed=0,
                steps=default_steps(variant.algorithm, scenario) if steps is None else steps,
                reward=variant.reward,
                without=variant.without,
                hide_state=hide_state,
                changes=changes_for[variant.algorithm],
                max_wait=max_wait,
                source=sources.get(variant.algorithm),
            )
            place = out / folder_name / variant.folder_name
            runs = (
                Run(dataclasses.replace(job, seed=seed), place / f"seed{seed}")
                for seed in dict.fromkeys(seeds)
            )
            cells.append(Cell(name, scenario, variant, tuple(runs)))
    return cells


def _variants(
    learners: Sequence[str], rewards: Sequence[str], ablations: Sequence[str], hide_state: bool
) -> list[Variant]:
    left_out = [(), *(tuple(sorted(set(ablation.split("+")))) for ablation in ablations)]
    for reward in rewards:
        one_of("reward", reward, REWARDS)
    variants = []
    for learner in learners:
        if learner in DEEP_LEARNERS:
            require("stable_baselines3", "train")
            variants += [
                Variant(learner, reward, each, hide_state) for reward in rewards for each in left_out
            ]
        else:
            if ":" not in learner:
                one_of("learner", learner, [*LEARNERS, "module:function"])
            variants.append(Variant(learner, hide_state=hide_state))
    if set(learners).isdisjoint(DEEP_LEARNERS) and (ablations or "expected" in rewards):
        raise ValueError(
            f"{learners[0]} uses no reward of ours: leave out --reward and --without, or add ppo or sac"
        )
    by_folder: dict[str, Variant] = {}
    for variant in variants:  # some file systems ignore case
        if (other := by_folder.setdefault(variant.folder_name.lower(), variant)) != variant:
            raise ValueError(f"{other.algorithm} and {variant.algorithm} would share a folder: rename one")
    return list(by_folder.values())


def _changes_by_learner(learners: Sequence[str], changes: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each of our learners takes the settings that it has."""
    taken = {}
    for learner in learners:
        known = base_settings(learner)
        taken[learner] = {name: value for name, value in changes.items() if name in known}
    for name in set(changes).difference(*taken.values()):
        raise ValueError(f"none of these learners has the setting {name}: leave it out")
    return taken


def _scenarios_by_folder(names: Sequence[str]) -> dict[str, tuple[str, BaseScenario]]:
    found: dict[str, tuple[str, BaseScenario]] = {}
    for name in dict.fromkeys(names):
        scenario = load_scenario(name)
        solution_of(scenario)  # one that cannot be scored is refused before it is trained on
        folder_name = name.replace(":", "-")
        if not is_name(name):
            # By content, so a restart finds the folder whatever the order or spelling of the paths.
            digest = hashlib.sha256(json.dumps(scenario.to_dict(), sort_keys=True).encode()).hexdigest()
            folder_name = f"{Path(name).stem}-{digest[:8]}"
        if folder_name in found:
            raise ValueError(f"{found[folder_name][0]} and {name} hold the same scenario: keep one")
        found[folder_name] = name, scenario
    return found
