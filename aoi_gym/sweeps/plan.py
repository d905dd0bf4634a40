"""What a sweep consists of: cells of scenario × learner, each with one run for every seed."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from aoi_gym.envs.options import REWARDS
from aoi_gym.model.catalogue import SCENARIOS, load_scenario
from aoi_gym.model.checks import one_of
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.advantage import solution_of
from aoi_gym.train.job import DEFAULT_STEPS, Job, model_notice
from aoi_gym.train.learner import require


@dataclass(frozen=True)
class Variant:
    """A learner with its reward, less the ingredients that an ablation leaves out."""

    algorithm: str
    reward: str = "sampled"
    without: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        ablation = f" without {'+'.join(self.without)}" if self.without else ""
        return self.algorithm + ablation + model_notice(self.reward)

    @property
    def folder_name(self) -> str:
        model = "-expected" if self.reward == "expected" else ""
        ablation = f"-without-{'+'.join(self.without)}" if self.without else ""
        return self.algorithm + model + ablation


@dataclass(frozen=True, eq=False)
class Run:
    job: Job
    folder: Path


@dataclass(frozen=True, eq=False)
class Cell:
    scenario_name: str  # as the user gave it
    scenario: Scenario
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
) -> list[Cell]:
    """Check every argument and lay the runs out under `out`, writing nothing."""
    variants, cells = _variants(learners, rewards, ablations), []
    for folder_name, (name, scenario) in _scenarios_by_folder(scenarios).items():
        for variant in variants:
            budget = DEFAULT_STEPS[variant.algorithm] if steps is None else steps
            runs = tuple(
                Run(
                    Job(variant.algorithm, scenario, seed, budget, variant.reward, variant.without),
                    out / folder_name / variant.folder_name / f"seed{seed}",
                )
                for seed in dict.fromkeys(seeds)
            )
            cells.append(Cell(name, scenario, variant, runs))
    return cells


def _variants(learners: Sequence[str], rewards: Sequence[str], ablations: Sequence[str]) -> list[Variant]:
    left_out = [(), *(tuple(sorted(set(ablation.split("+")))) for ablation in ablations)]
    for reward in rewards:
        one_of("reward", reward, REWARDS)
    variants = []
    for learner in learners:
        if one_of("learner", learner, DEFAULT_STEPS) == "adaptive":
            variants.append(Variant(learner))
        else:
            require("stable_baselines3", "train")
            variants += [Variant(learner, reward, without) for reward in rewards for without in left_out]
    if set(learners) == {"adaptive"} and (ablations or "expected" in rewards):
        raise ValueError(
            "the adaptive threshold uses no reward: leave out --reward and --without, or add ppo or sac"
        )
    return list(dict.fromkeys(variants))


def _scenarios_by_folder(names: Sequence[str]) -> dict[str, tuple[str, Scenario]]:
    found: dict[str, tuple[str, Scenario]] = {}
    for name in dict.fromkeys(names):
        scenario = load_scenario(name)
        solution_of(scenario)  # one that cannot be scored is refused before it is trained on
        folder_name = name
        if name not in SCENARIOS:
            # By content, so a restart finds the folder whatever the order or spelling of the paths.
            digest = hashlib.sha256(json.dumps(scenario.to_dict(), sort_keys=True).encode()).hexdigest()
            folder_name = f"{Path(name).stem}-{digest[:8]}"
        if folder_name in found:
            raise ValueError(f"{found[folder_name][0]} and {name} hold the same scenario: keep one")
        found[folder_name] = name, scenario
    return found
