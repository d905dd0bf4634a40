import json
import math
from pathlib import Path

import numpy as np
import pytest

from aoi_gym import BATTERY_SCENARIOS, BatteryScenario, Scenario, load_scenario, solve, threshold_performance
from aoi_gym.agents import Oracle, evaluate
from aoi_gym.scoring.comparison import rival_rows
from tests.battery.simulator import LINKS, simulate
from tests.scenarios import EVERY_DELAY, EVERY_PENALTY

REFERENCE = json.loads((Path(__file__).parents[1] / "optima" / "battery_reference.json").read_text())


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_the_reference_optima(case):
    solution, expected = solve(case["scenario"]), case["expected"]
    assert solution.average_penalty == pytest.approx(expected["average_penalty"], rel=5e-5)
    assert solution.error_estimate < 1e-4 * expected["average_penalty"]
    assert solution.sampling_rate == pytest.approx(expected["sampling_rate"], rel=0.01)
    assert solution.thresholds == pytest.approx(expected["thresholds"], abs=case["threshold_uncertainty"])
    zero_wait = threshold_performance(case["scenario"], 0).average_penalty
    assert zero_wait / solution.average_penalty - 1 == pytest.approx(case["gaps"]["zero_wait"], abs=0.01)
    if case["name"] in BATTERY_SCENARIOS:
        assert load_scenario(case["name"]) == load_scenario(case["scenario"])


@pytest.mark.parametrize(
    ("penalty", "loss"),
    [("linear", 0), ("power:2", 0.6), ("deadline:2", 0.3), ("log", 0.9), ("exponential:0.3", 0.3)],
)
def test_capacity_1_without_delay_is_the_papers_problem(penalty, loss):
    ours, papers = (
        solve(BatteryScenario(0, 0, loss, penalty, battery=(1, 1))),
        solve(Scenario(0, "exponential:1", loss, penalty)),
    )
    assert ours.average_penalty == pytest.approx(papers.average_penalty, rel=1e-6)
    assert ours.thresholds[0] == pytest.approx(papers.threshold, rel=2e-3)


@pytest.mark.parametrize(
    "link", ["heavy-forward", "staircase", {"forward": "lomax:2.3,1", "penalty": "linear"}]
)
def test_the_optimum_falls_with_the_capacity_towards_the_papers(link):
    rate = 0.3 / load_scenario(link).mean_round_trip
    averages = [solve(load_scenario(link, battery=(size, rate))).average_penalty for size in (1, 3, 12)]
    papers = solve(load_scenario(link, max_rate=rate)).average_penalty
    assert averages[0] > averages[1] > averages[2] > papers
    assert averages[2] - papers < (averages[0] - papers) / 3


@pytest.mark.parametrize("link", ["default", "staircase"])
def test_plenty_of_energy_is_no_limit(link):
    plenty = solve(load_scenario(link, battery=(2, 1e4)))
    assert plenty.average_penalty == pytest.approx(solve(link).average_penalty, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_the_time_unit_does_not_matter(unit):
    def solved(unit):
        forward = {"kind": "lognormal", "sigma": 1.5, "mu": math.log(unit)}
        return solve(BatteryScenario(forward, unit, 0.3, "linear", battery=(3, 0.1 / unit)))

    assert solved(unit).average_penalty / unit == pytest.approx(solved(1).average_penalty, rel=2e-5)


@pytest.mark.parametrize(
    "part",
    [*EVERY_DELAY, *EVERY_PENALTY, lambda age: age**0.5 + (age > 9)],
    ids=lambda part: getattr(part, "kind", "callable"),
)
def test_every_delay_and_penalty_has_an_oracle_without_a_gap(part):
    field = "forward" if part in EVERY_DELAY else "penalty"
    scenario = load_scenario("harvest", battery=(2, 0.2), **{field: part})
    score = evaluate(Oracle(scenario), scenario, epochs=4000)
    assert score.gap < 1e-6
    assert score.sampling_rate == pytest.approx(solve(scenario).sampling_rate, rel=0.03)


@pytest.mark.parametrize("name", ["reserve", "stalls"])
def test_the_simple_rules_against_the_simulator(name):
    rows = {row["policy"]: row for row in rival_rows(load_scenario(name), [])}
    for policy in ("zero-wait", "best threshold", "the paper's rule"):
        threshold = rows[policy]["threshold"]
        truth = simulate(*LINKS[name], lambda age, level, b=threshold: max(b - age, 0))
        assert rows[policy]["average_penalty"] == pytest.approx(
            truth.average_penalty, abs=4 * truth.penalty_error
        )
        assert rows[policy]["sampling_rate"] == pytest.approx(truth.sampling_rate, rel=0.015)
    best = rows["best threshold"]
    for factor in (0.95, 1.05):
        assert (
            threshold_performance(name, factor * best["threshold"]).average_penalty > best["average_penalty"]
        )
    link = load_scenario(name)
    papers = solve(Scenario(link.forward, link.backward, link.loss, link.penalty, link.battery.rate))
    assert rows["endless battery (a bound)"]["average_penalty"] == papers.average_penalty
    assert rows["endless battery (a bound)"]["gap"] < 0


LINK = {"forward": 1, "penalty": "linear"}
BATTERY = {"capacity": 2, "rate": 0.5}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        *(
            ({"battery": BATTERY | {"capacity": bad}}, "whole number from 1 to 128")
            for bad in (0, 2.5, 129, -1)
        ),
        *(({"battery": BATTERY | {"rate": bad}}, "rate must be") for bad in (0, -1, math.inf, math.nan)),
        ({"battery": {"capacity": True, "rate": 1}}, "capacity must be"),
        ({"battery": {"capacity": 2}}, "needs a value for rate"),
        ({"battery": "4"}, "such as 4,0.1"),
        ({"battery": BATTERY, "max_rate": 0.1}, "battery or max_rate"),
        ({"battery": BATTERY, "states": [LINK]}, "states and battery belong to different kinds"),
        ({"battery": BATTERY, "penalty": "exponential:0.5"}, "infinite"),
        ({"battery": BATTERY, "penalty": "exponential:0.2", "loss": 0.7}, "infinite"),
        ({"battery": BATTERY, "forward": "lomax:1.5,1"}, "infinite"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ValueError, match=message):
        load_scenario(LINK | fields)


def test_the_edge_of_an_infinite_average_is_where_the_papers_is():
    """With no delay and one unit, loss·E exp(0.2·wait for energy) = loss·0.5/0.3 must stay below 1."""
    BatteryScenario(0, 0, 0.599, "exponential:0.2", battery=(1, 0.5))
    with pytest.raises(ValueError, match="infinite"):
        BatteryScenario(0, 0, 0.601, "exponential:0.2", battery=(1, 0.5))


def test_files_and_overrides(tmp_path):
    scenario = load_scenario("harvest")
    (path := tmp_path / "link.json").write_text(json.dumps(scenario.to_dict()))
    assert load_scenario(path) == scenario
    assert scenario.to_dict()["battery"] == {"capacity": 4, "rate": 0.1}
    assert load_scenario("default", battery="4,0.1", forward=0, backward=0).battery == scenario.battery
    for name in ("rate-limited", "congestion"):
        with pytest.raises(ValueError, match="battery"):
            load_scenario(name, battery="4,0.1")
    assert np.isfinite(solve(load_scenario("rate-limited", battery="2,0.04", max_rate=None)).average_penalty)
