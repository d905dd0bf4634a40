"""The suites' scenarios stay what they are, and the standings are those of the runs."""

import hashlib
import json
import math

import numpy as np
import pytest

from aoi_gym import CHALLENGE_SCENARIOS, load_scenario, random_scenario, solve
from aoi_gym.cli.main import main
from aoi_gym.scoring.comparison import SPACING
from aoi_gym.sweeps.outcome import Outcome
from aoi_gym.sweeps.plan import plan
from aoi_gym.sweeps.standings import standings
from tests.scenarios import HARD


@pytest.mark.parametrize("name", CHALLENGE_SCENARIOS)
def test_a_challenge_is_the_reference_scenario(name):
    assert load_scenario(name) == load_scenario(HARD[name])


def test_random_scenarios_keep_their_seeds_and_are_worth_learning():
    scenarios = [load_scenario(f"random:{seed}") for seed in range(1000, 1008)]
    text = json.dumps([scenario.to_dict() for scenario in scenarios], sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "982b0c51650fd6ff"
    assert scenarios[3] == random_scenario(1003)
    for scenario in scenarios:
        best = solve(scenario)
        if scenario.max_rate:
            assert best.sampling_rate == pytest.approx(scenario.max_rate)
        else:
            assert best.zero_wait_penalty >= 1.03 * best.average_penalty


@pytest.mark.parametrize("seed", [-1, "one"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(ValueError, match="takes a whole number"):
        load_scenario(f"random:{seed}")


def standings_of(tmp_path, gaps, rate=0.04, doubt=None):
    """`gaps` has a list for each scenario, in which None is a failed run."""
    cells = plan(tmp_path, list(gaps), ["ppo"], range(len(next(iter(gaps.values())))))
    fixed = {"time_price": 1.0, "sample_price": 0.0, "sampling_rate": rate, "doubt": doubt}
    outcomes = {
        run: Outcome(None if gap is None else fixed | {"gap": gap, "learning_gap": 10 * gap})
        for cell in cells
        for run, gap in zip(cell.runs, gaps[cell.scenario_name], strict=True)
    }
    return standings(cells, outcomes)


def test_the_figures_of_a_standing(tmp_path):
    gaps = {"default": [0.001, 0.002, 0.003, 0.5], "paper": [0.004, 0.005, 0.02, None]}
    ppo, baseline = standings_of(tmp_path, gaps)
    assert (ppo.group, ppo.scenarios, ppo.runs, ppo.converged.value) == ("with the aids", 2, 8, 5 / 8)
    assert ppo.gap.value == pytest.approx(np.mean([0.003, 0.004, 0.005, 0.02]))
    assert ppo.learning_gap.value == pytest.approx(10 * ppo.gap.value)
    assert ppo.gap.low < ppo.gap.value < ppo.gap.high
    assert (baseline.learner, baseline.group) == (SPACING, "no training")
    assert baseline.gaps == pytest.approx([0.014, 0.0003], abs=1e-3)


def test_the_bootstrap_keeps_each_scenarios_share(tmp_path):
    ppo, _ = standings_of(tmp_path, {"default": [0.001] * 4, "paper": [0.1] * 4})
    assert ppo.converged == (0.5, 0.5, 0.5)
    ppo, _ = standings_of(tmp_path, {"default": [0.001], "paper": [0.1]})
    assert ppo.converged == (0.5, 0, 1)  # one seed says nothing of its own spread


@pytest.mark.parametrize(
    ("rate", "converged", "gap"), [(0.04, 1, 0.001), (0.03, 0, 0.001), (0.05, 0, math.inf)]
)
def test_a_run_off_the_limit_has_not_converged(tmp_path, rate, converged, gap):
    ppo, _ = standings_of(tmp_path, {"rate-limited": [0.001, 0.001]}, rate)
    assert (ppo.converged.value, ppo.gap.value) == (converged, gap)


def test_a_run_in_doubt_counts_against_its_learner(tmp_path):
    ppo, _ = standings_of(tmp_path, {"default": [0.001, 0.001]}, doubt="a wrapper was lost")
    assert (ppo.runs, ppo.converged.value, ppo.gap.value) == (2, 0, math.inf)


def test_the_command_runs_a_suite_and_opens_with_the_standings(tmp_path, capsys):
    flags = ["--learners", "adaptive", "--seeds", "100", "--steps", "4096", "--workers", "1"]
    assert main(["sweep", "--suite", "challenge", *flags, "--out", str(tmp_path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {run["scenario"] for run in printed["runs"]} == set(CHALLENGE_SCENARIOS) - {"rare-outages"}
    assert [each["learner"] for each in printed["learners"]] == ["adaptive", SPACING]
    assert printed["learners"][0]["gap"].keys() == {"value", "low", "high"}
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.index("IQM gap") < report.index("runs within each gap") < report.index("tight-deadline")
