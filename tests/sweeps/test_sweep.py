"""Planning a sweep, reading its folders and judging its cells."""

import json
import math
from pathlib import Path

import pytest

from aoi_gym.problems.catalogue import load_scenario
from aoi_gym.sweeps.criteria import judge
from aoi_gym.sweeps.outcome import Outcome, attempt, saved_outcome
from aoi_gym.sweeps.plan import plan
from aoi_gym.train import folder

OUT = Path("out")


def scenario_file(path, name, **overrides):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(load_scenario(name, **overrides).to_dict()))
    return str(path)


def verdict_of(gaps, scenario="default", rates=None, **options):
    """Judge the last cell of a PPO sweep. A gap of None is a failed run."""
    cell = plan(OUT, [scenario], ["ppo"], range(len(gaps)), **options)[-1]
    results = [
        None if gap is None else {"gap": gap, "sampling_rate": rate, "time_price": 1, "sample_price": 0}
        for gap, rate in zip(gaps, rates or [0.1] * len(gaps), strict=True)
    ]
    return judge(cell, dict(zip(cell.runs, map(Outcome, results), strict=True)))


def test_rewards_and_ablations_multiply_only_the_deep_learners():
    ablations = ["scaling+epochs", "epochs+scaling"]
    cells = plan(
        OUT, ["default"], ["ppo", "adaptive"], [3, 3], rewards=["sampled", "expected"], ablations=ablations
    )
    runs = [run for cell in cells for run in cell.runs]
    assert [(run.folder.as_posix(), run.job.steps, run.job.reward, run.job.without) for run in runs] == [
        ("out/default/ppo/seed3", 400_000, "sampled", ()),
        ("out/default/ppo-without-epochs+scaling/seed3", 400_000, "sampled", ("epochs", "scaling")),
        ("out/default/ppo-expected/seed3", 400_000, "expected", ()),
        (
            "out/default/ppo-expected-without-epochs+scaling/seed3",
            400_000,
            "expected",
            ("epochs", "scaling"),
        ),
        ("out/default/adaptive/seed3", 200_000, "sampled", ()),
    ]
    assert ["uses the model" in cell.variant.label for cell in cells] == [False, False, True, True, False]


def test_files_with_one_stem_keep_their_own_folders_in_any_order(tmp_path):
    names = [
        scenario_file(tmp_path / str(loss) / "constant.json", "constant", loss=loss) for loss in (0, 0.5)
    ]
    names.append("constant")
    forwards, backwards = (
        {cell.scenario_name: cell.runs[0].folder for cell in plan(OUT, order, ["adaptive"], [0])}
        for order in (names, names[::-1])
    )
    assert forwards == backwards
    assert len(set(forwards.values())) == 3


def test_two_copies_of_a_file_are_refused(tmp_path):
    names = [scenario_file(tmp_path / place / "link.json", "constant") for place in "ab"]
    with pytest.raises(ValueError, match="hold the same scenario"):
        plan(OUT, names, ["adaptive"], [0])


@pytest.mark.parametrize(
    ("gaps", "scenario", "reward", "misses"),
    [
        ([0, 0.005, 0.015], "default", "sampled", []),
        ([0, 0.0051, 0.006], "default", "sampled", ["median gap"]),
        ([0, 0, 0.0151], "default", "sampled", ["worst gap"]),
        ([0, 0, math.inf], "default", "sampled", ["worst gap"]),
        ([0, 0, None], "default", "sampled", ["failed run"]),
        ([None], "default", "sampled", ["failed run"]),
        ([0, 0.03, 0.9], "heavy-forward", "sampled", []),
        ([0, 0.0301, 0.9], "heavy-backward", "sampled", ["median gap"]),
        ([0, 0.02, 0.02], "heavy-forward", "expected", ["median gap", "worst gap"]),
    ],
)
def test_gap_bars(gaps, scenario, reward, misses):
    verdict = verdict_of(gaps, scenario, rewards=[reward])
    assert (verdict.misses, verdict.verdict) == (misses, "fail" if misses else "pass")


def test_the_heavy_bar_follows_the_scenario_and_not_its_name(tmp_path):
    assert verdict_of([0.02], scenario_file(tmp_path / "mine.json", "heavy-backward")).verdict == "pass"
    assert verdict_of([0.02], scenario_file(tmp_path / "heavy-forward.json", "default")).verdict == "fail"


@pytest.mark.parametrize(
    ("limit", "multiples", "misses"),
    [
        (0.04, [0.971, 1, 1.019], []),
        (0.04, [0.969, 1, 1], ["rate"]),
        (0.04, [1, 1, 1.021], ["rate"]),
        (1.0, [0.1, 0.1, 1.019], []),  # slack: the optimum samples ten times less often
        (1.0, [0.1, 0.1, 1.021], ["rate"]),
    ],
)
def test_rate_bars(tmp_path, limit, multiples, misses):
    scenario = scenario_file(tmp_path / "limited.json", "default", max_rate=limit)
    assert verdict_of([0, 0, 0], scenario, [limit * multiple for multiple in multiples]).misses == misses


def test_an_ablation_is_not_judged_unless_a_run_failed():
    verdict = verdict_of([0.1, 0.2, 0.6], ablations=["time-price"])
    assert (verdict.verdict, verdict.median_gap, verdict.worst_gap) == ("not judged", 0.2, 0.6)
    assert verdict_of([0.0, None], ablations=["time-price"]).verdict == "fail"


@pytest.fixture
def finished(tmp_path):
    run = plan(tmp_path, ["constant"], ["adaptive"], [0], steps=256)[0].runs[0]
    assert saved_outcome(run) is None
    assert attempt(run) == saved_outcome(run)
    return run


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_run_of_another_tuning_is_refused(finished, is_finished):
    path = finished.folder / folder.SETTINGS
    folder.write_json(path, folder.read_json(path) | {"settings": {"n_envs": 7}})
    if not is_finished:
        (finished.folder / folder.RESULT).unlink()
    assert "other settings (n_envs: 7 there" in saved_outcome(finished).reason


@pytest.mark.parametrize("name", ["policy.npz", "curve.csv", "run.json"])
def test_a_finished_run_that_lost_a_file_is_a_failure(finished, name):
    (finished.folder / name).unlink()
    outcome = saved_outcome(finished)
    assert outcome.result is None
    assert str(finished.folder) in outcome.reason
