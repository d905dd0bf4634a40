"""The short ways to write a scenario mean what the long ones do."""

import json
import math
import shlex
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from aoi_gym import Scenario, delays, load_scenario, penalties
from aoi_gym.checks import one_of
from aoi_gym.cli.options import parse_delay
from aoi_gym.delays import Mixture
from aoi_gym.delays.kinds import DELAYS, as_delay, delay_spec
from aoi_gym.penalties.kinds import as_penalty, penalty_spec
from aoi_gym.problems.independent.scales import scales_of
from aoi_gym.specs import shorthand
from tests.scenarios import AGE, EVERY_DELAY, EVERY_PENALTY, LIGHT, NO_DELAY

SHORT = {"forward": [1, 2, 6], "backward": 0.5, "penalty": "linear", "max_rate": math.inf}
LONG = Scenario(delays.Empirical([1, 2, 6]), delays.Constant(0.5), 0, penalties.Linear(1), None)
NESTED = delays.Mixture([0, [1, 2], "pareto:3,2", delays.Mixture([5, "geometric:0.5"], shift=1)])


def test_shorthand_works_wherever_a_scenario_is_made(tmp_path):
    (tmp_path / "a.toml").write_text(
        'forward = [1, 2, 6]\nbackward = 0.5\npenalty = "linear"\nmax_rate = inf'
    )
    (tmp_path / "a.json").write_text(json.dumps(SHORT))
    assert Scenario(**SHORT) == Scenario(**SHORT | {"forward": np.array([1, 2, 6])}) == LONG
    assert (
        load_scenario(SHORT)
        == load_scenario(tmp_path / "a.toml")
        == load_scenario(tmp_path / "a.json")
        == LONG
    )
    assert load_scenario("rate-limited").replace(**SHORT, loss=0) == LONG
    assert gym.make("AoISampling-v0", **SHORT, loss=0).unwrapped.scenario == LONG


def test_feedback_is_instant_and_nothing_is_lost_by_default():
    assert Scenario(2, penalty={"kind": "linear"}).to_dict() == {
        "version": 1,
        "forward": {"kind": "constant", "value": 2},
        "backward": {"kind": "constant", "value": 0},
        "loss": 0,
        "penalty": {"kind": "linear", "slope": 1},
    }
    assert load_scenario({"forward": 2, "penalty": "linear"}) == Scenario(2, NO_DELAY, 0, AGE)
    with pytest.raises(ValueError, match="needs a value for penalty"):
        load_scenario({"forward": 2})


def test_a_nested_mixture_survives_a_file_and_an_env_spec():
    scenario = Scenario(NESTED, penalty="deadline:9")
    assert load_scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario
    for arguments in ({"scenario": scenario}, {"forward": NESTED, "penalty": scenario.penalty}):
        env = gym.make("AoISampling-v0", **arguments, time_price=0)
        twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
        assert twin.unwrapped.scenario == env.unwrapped.scenario


@pytest.mark.parametrize(
    "forward", [NESTED, "weibull:0.4,1", "weibull:50,9", "pareto:2.5,1", "geometric:0.01"]
)
@pytest.mark.parametrize("penalty", ["linear", "deadline:12", "ou:0,2"])
def test_scales_stay_near_the_delays(forward, penalty):
    scenario = Scenario(forward, loss=0.1, penalty=penalty)
    scales = scales_of(scenario)
    assert 1 <= scales.time / scenario.mean_round_trip <= 16
    assert 0 < scales.penalty < math.inf


@pytest.mark.parametrize(
    ("text", "delay"),
    [
        ("lognormal:2.3", delays.LogNormal(2.3)),
        ("lognormal: 2.3, 1, shift=4", delays.LogNormal(2.3, 1, shift=4)),
        ("uniform:low=1,high=2", delays.Uniform(1, 2)),
        (" 0.5", delays.Constant(0.5)),
        ("[1,2,3]", delays.Empirical([1, 2, 3])),
        ("discrete:[0,2],[0.5,0.5]", delays.Discrete([0, 2], [0.5, 0.5])),
        ('{"kind": "weibull", "shape": 2, "scale": 1}', delays.Weibull(2, 1)),
        ('mixture:[1,"geometric:0.5"],[0.9,0.1]', delays.Mixture([1, delays.Geometric(0.5)], [0.9, 0.1])),
    ],
)
def test_delay_forms(text, delay):
    assert parse_delay(text) == LIGHT.replace(forward=text).forward == delay


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognormal", "needs a value for sigma"),
        ("lognormal:1,2,3", "lognormal takes sigma, mu"),
        ("lognormal:1,sigma=2", "given twice"),
        ("lognormal:wide", "must be numbers"),
        ("lognorm:1", "did you mean 'lognormal'"),
        ("-1", "must not be negative"),
        *(
            (text, "write it like 0.5")
            for text in ("", "5ms", "1,5", "[1,2", "gamma(2,1)", "gamma:1)(2", "{k")
        ),
    ],
)
def test_a_bad_delay_form_names_its_flag_and_the_fix(text, message):
    with pytest.raises(ValueError, match=f"^--forward: .*{message}"):
        parse_delay(text, "--forward")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("wiebull", "weibull"),
        ("LogNormal", "lognormal"),
        ("log-normal", "lognormal"),
        ("exp", "exponential"),
        ("--jsno", "--json"),
        ("normal", None),
        ("poisson", None),
        ("erlang", None),
        ("shape", None),
        ("--loss", None),
        ("q", None),
    ],
)
def test_only_a_likely_typo_gets_a_suggestion(typed, meant):
    with pytest.raises(ValueError, match="choose from") as refusal:
        one_of("name", typed, [*DELAYS, "--json", "scale", "r"])
    assert (f"did you mean {meant!r}" if meant else f"{typed!r}: choose") in str(refusal.value)


@pytest.mark.parametrize(
    "fields",
    [
        *({"forward": delay} for delay in EVERY_DELAY),
        *({"penalty": penalty} for penalty in EVERY_PENALTY),
        {"forward": Mixture([Mixture([1, "gamma:2,1,shift=1"]), [1e-9, 2e22]], [1 / 3, 2 / 3], shift=0.1)},
    ],
)
def test_shorthand_parses_again_to_the_same_values(fields):
    ((name, given),) = fields.items()
    read, write = (
        (as_delay, delay_spec) if name == "forward" else (partial(as_penalty, typical_age=1), penalty_spec)
    )
    assert read(*shlex.split(shorthand(write(read(given))))) == read(given)
