import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
import tomli_w
from gymnasium.envs.registration import EnvSpec
from scipy import linalg

from aoi_gym import MARKOV_SCENARIOS, SCENARIOS, MarkovScenario, load_scenario
from tests.markov.chains import AGE, REFERENCE, markov, state

SWAP = [[0, 1], [1, 0]]
TWO = {"states": [state(1), state(2, loss=0.5)], "rates": SWAP, "penalty": AGE}


def test_the_names_are_the_reference_cases():
    assert tuple(REFERENCE) == MARKOV_SCENARIOS
    assert not set(MARKOV_SCENARIOS) & set(SCENARIOS)
    for name, case in REFERENCE.items():
        assert load_scenario(name) == MarkovScenario(**case["scenario"])


@pytest.mark.parametrize("name", MARKOV_SCENARIOS)
def test_a_scenario_survives_every_way_of_storing_it(name, tmp_path):
    scenario = load_scenario(name)
    assert scenario.to_dict()["version"] == 2
    (tmp_path / "link.toml").write_text(tomli_w.dumps(scenario.to_dict()))
    (tmp_path / "link.json").write_text(json.dumps(scenario.to_dict()))
    spec = EnvSpec.from_json(EnvSpec("Any-v0", "any:Env", kwargs={"scenario": scenario}).to_json())
    stored = [tmp_path / "link.toml", tmp_path / "link.json", spec.kwargs["scenario"]]
    assert {scenario} == {pickle.loads(pickle.dumps(scenario)), *map(load_scenario, stored)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.max_rate = 1


def test_defaults_and_overrides():
    scenario = load_scenario(TWO, max_rate=math.inf)
    assert (scenario.states[0].backward.average, scenario.states[0].loss, scenario.max_rate) == (0, 0, None)
    assert scenario == load_scenario(TWO, rates=np.array([[-1, 1], [1, -1]]))
    assert scenario.mean_round_trip == pytest.approx(1.5)
    assert scenario.replace(max_rate=0.1).least_spacing == pytest.approx(10 / 0.75)
    assert scenario.replace(transitions=SWAP).rates is None
    assert load_scenario("outages", max_rate=None).max_rate is None


@pytest.mark.parametrize(
    ("chain", "shares"),
    [
        ({"transitions": SWAP}, [0.5, 0.5]),
        ({"transitions": [[0.5, 0.5], [0, 1]]}, [0, 1]),
        ({"rates": [[0, 1e9], [1e-9, 0]]}, [1e-18, 1]),
        ({"rates": [[0]]}, [1]),
        ({"transitions": [[1]]}, [1]),
    ],
)
def test_periodic_transient_stiff_and_single_states_have_one_long_run(chain, shares):
    scenario = markov(*[state(1)] * len(shares), **chain)
    assert scenario.chain.stationary == pytest.approx(shares, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "rates",
    [
        [[0, 1, 0], [0, 0, 1], [0, 0, 0]],  # defective
        [[0, 1e4, 0], [3e3, 0, 1e-3], [1e-2, 0, 0]],
        np.roll(np.eye(8), 1, axis=1),  # oscillates
    ],
)
def test_the_chain_moves_as_the_matrix_exponential(rates):
    chain = markov(*[state(1)] * len(rates), rates=rates).chain
    generator, gaps = rates - np.diag(np.sum(rates, axis=1)), np.append(0, np.geomspace(1e-9, 300, 77))
    found = chain.after(np.arange(len(rates)), gaps[:, None])
    assert found == pytest.approx(linalg.expm(generator * gaps[:, None, None]), abs=2e-9)
    assert chain.after(0, np.array([1e300]))[0] == pytest.approx(chain.stationary)
    slowest = np.sort(-np.linalg.eigvals(generator).real)[1]
    assert chain.relaxation_time == pytest.approx(1 / slowest, rel=0.2)


GROWING = {"kind": "exponential", "rate": 0.1}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rates": [[0, -1], [1, 0]]}, r"must not be negative, but rates\[0\]\[1\] is -1"),
        ({"rates": [[0.9, 0.1], [0.5, 0.5]]}, "0 or minus the rest.*use transitions"),
        ({"rates": [[0, math.nan], [1, 0]]}, "must be finite"),
        ({"rates": [[0]]}, "must be 2×2"),
        ({"rates": None, "transitions": [[0.5, 0.4], [0, 1]]}, "row 0 sums to 0.9"),
        ({"rates": None, "transitions": [[1.5, -0.5], [0, 1]]}, "must not be negative"),
        ({"transitions": SWAP}, "got both"),
        ({"rates": None}, "got neither"),
        ({"rates": [[0, 0], [0, 0]]}, "no single long-run behaviour: states 0 and 1"),
        ({"states": [state(1, loss=1)] * 2}, "never delivers"),
        ({"states": [state(1), state(1, loss=1)], "rates": [[0, 1], [0, 0]]}, "never delivers"),
        ({"states": [state(0)] * 2, "max_rate": 1}, "no time would pass"),
        ({"states": [state(1), state(0)]}, "state 1 has no delay.*set max_rate"),
        ({"states": [state(1), state({"kind": "lomax", "shape": 2, "scale": 1})]}, "state 1: .* is infinite"),
        ({"states": [state(1), state(1, loss=1.1)]}, r"state 1: loss .* \[0, 1\]"),
        ({"states": [state(1), {"forwards": 1}]}, "state 1: unknown .* did you mean 'forward'"),
        ({"states": [state(1), 3]}, "state 1: expected a dict"),
        ({"states": []}, "a dict for each state"),
        ({"states": [state(1)] * 17}, "at most 16 states"),
        ({"loss": 0.1}, "each state has its own loss"),
        ({"max_rate": 0}, "max_rate must be positive"),
        ({"penalty": lambda age: -age}, "decreas"),
        ({"version": 3}, "upgrade"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ValueError, match=message) as refusal:
        load_scenario(TWO | fields)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("in_time", [False, True])
def test_an_exponential_penalty_is_refused_just_where_outages_outlast_it(in_time):
    def outage(stay):
        # With rates, a state of equal rates in and out is kept over one time unit with (1 + e^(−2q)) / 2.
        rate = -math.log(2 * stay - 1) / 2
        chain = {"rates": rate * np.array(SWAP)} if in_time else {"transitions": [[0, 1], [1 - stay, stay]]}
        return markov(state(1), state(1, loss=1), penalty=GROWING, **chain)

    outage(math.exp(-0.1) - 1e-6)
    with pytest.raises(ValueError, match="infinite"):
        outage(math.exp(-0.1) + 1e-6)
