import dataclasses
import gzip
import json
import math
import pickle

import pytest
from scipy import stats

from aoi_gym import SCENARIOS, Scenario, delays, load_scenario, penalties
from tests.scenarios import EVERY_DELAY, EVERY_PENALTY, LIGHT, NO_DELAY, kind

TOML = """
version = 1
loss = 0.2  # a fifth, by Müller's count
forward = { kind = "lognormal", sigma = 1.5 }
backward = { kind = "lognormal", sigma = 1.5 }

[penalty]
kind = "linear"
slope = 2
"""


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"loss": 1}, r"loss .* \[0, 1\)"),
        ({"loss": -0.1}, r"loss .* \[0, 1\)"),
        ({"loss": math.nan}, "loss must be a finite number"),
        ({"loss": "0.2"}, "loss must be a finite number"),
        ({"max_rate": 0}, "max_rate must be positive"),
        ({"los": 0.1}, "did you mean 'loss'"),
        ({"forward": {"kind": "constant", "value": -1}}, "forward delay: value must not be negative"),
        ({"backward": {"kind": "empirical", "samples": [1, math.nan]}}, "backward delay: samples .* NaN"),
        ({"forward": {"kind": "empirical", "samples": []}}, "empty"),
        ({"forward": {"kind": "exponential", "mean": 1, "shift": -1}}, "shift must not be negative"),
        ({"forward": {"kind": "discrete", "values": [1, 2], "probs": [0.5, 0.4]}}, "sum to 0.9"),
        ({"forward": {"kind": "discrete", "values": [1, 2], "probs": [1]}}, "one for each"),
        ({"forward": {"kind": "uniform", "low": 2, "high": 1}}, "must exceed"),
        ({"forward": {"kind": "lognorml", "sigma": 1}}, "did you mean 'lognormal'"),
        ({"forward": {"kind": "lognormal", "sigam": 1}}, "did you mean 'sigma'"),
        ({"forward": {"kind": "gamma", "shape": 1}}, "needs a value for scale"),
        ({"forward": {"sigma": 1}}, "'kind' is missing"),
        ({"forward": None}, "expected a number, a list"),
        ({"forward": True}, "must be a finite number"),
        ({"backward": -1}, "backward delay: value must not be negative"),
        ({"forward": []}, "empty"),
        ({"forward": [[1, 2]]}, "list of numbers"),
        ({"forward": "linear"}, "unknown kind 'linear': choose from"),
        ({"forward": "geometric:0"}, r"must lie in \(0, 1]"),
        ({"forward": "weibull:0.01,1"}, "at least 0.1"),
        ({"forward": "mixture:[]"}, "at least one delay"),
        ({"forward": "mixture:[1,-2]"}, "component 1: value must not be negative"),
        ({"forward": "mixture:[1,2],[3,1]"}, "weights must sum to 1"),
        ({"forward": "mixture:[1,2],[1]"}, "one for each"),
        ({"forward": "mixture:[1,'pareto:1,1']"}, "mean is infinite"),
        ({"penalty": "deadline:0"}, "age must be positive"),
        ({"penalty": "2"}, "expected a kind"),
        ({"penalty": None}, "needs a value for penalty"),
        ({"max_rate": -math.inf}, "max_rate must be a finite number"),
        ({"forward": stats.norm(5)}, "negative"),
        ({"forward": stats.gamma}, "its parameters"),
        ({"forward": stats.gamma(-1)}, "invalid"),
        ({"forward": NO_DELAY, "backward": delays.Discrete([0, 1], [1, 0])}, "both delays are zero"),
        ({"penalty": {"kind": "linear", "slope": -1}}, "decreasing"),
        ({"penalty": {"kind": "staircase", "edges": [1], "levels": [1, 0]}}, "non-decreasing"),
        ({"penalty": {"kind": "staircase", "edges": [2, 1], "levels": [0, 1, 2]}}, "strictly increasing"),
        ({"penalty": {"kind": "information", "correlation": 1}}, "between 0 and 1"),
        ({"penalty": lambda age: -age}, "non-decreasing"),
        ({"penalty": lambda age: age if age < 30 else 0}, "non-decreasing"),
        ({"penalty": lambda age: age + 2 * math.sin(age)}, "non-decreasing"),
        ({"penalty": lambda age: math.nan}, "gives nan at age"),
        ({"penalty": lambda age: math.log(age - 0.1)}, "nan at age"),
        ({"penalty": lambda age: math.log1p(math.exp(9 * age - 9))}, "overflows on the way"),
        ({"forward": NO_DELAY, "penalty": lambda age: -1 / age}, "minus infinity"),
        ({"penalty": lambda age: 1 if age < 30 else math.inf}, "gives inf at age 30"),
        ({"penalty": lambda: 1}, "one age"),
    ],
)
def test_bad_input_names_its_cause(fields, message):
    with pytest.raises(ValueError, match=message):
        LIGHT.replace(**fields)


@pytest.mark.parametrize(
    ("forward", "loss", "penalty", "reason"),
    [
        (delays.Lomax(2, 1), 0, penalties.Linear(1), "moments"),
        (delays.Lomax(2.9, 1), 0, penalties.Power(2), "moments"),
        (delays.Lomax(1.5, 1), 0, penalties.Power(0.5), "moments"),
        (stats.pareto(2), 0, lambda age: age, "moments"),
        (delays.Pareto(2, 1), 0, "ou:0,1", "moments"),
        (delays.Mixture([1, delays.Lomax(2, 1)], [1 - 1e-9, 1e-9]), 0, "linear", "moments"),
        (delays.Weibull(0.95, 1), 0, penalties.Exponential(0.01), "exponentially"),
        (delays.Geometric(0.5), 0, penalties.Exponential(0.7), "exponentially"),
        (stats.zipf(2.9), 0, penalties.Linear(1), "moments"),
        (delays.Lomax(1, 1), 0, penalties.Staircase([1], [0, 1]), "mean is infinite"),
        (stats.halfcauchy(), 0, penalties.Log(), "mean is infinite"),
        (delays.LogNormal(0.1), 0, penalties.Exponential(0.01), "exponentially"),
        (stats.lognorm(0.1), 0, lambda age: math.exp(0.01 * age), "exponentially"),
        (delays.LogNormal(1), 0, penalties.Kalman([[-0.1]], [[1]], [[0]], [[1]]), "exponentially"),
        (stats.weibull_min(0.95), 0, penalties.Exponential(0.1), "exponentially"),
        (delays.Exponential(2), 0, penalties.Exponential(0.5), "too heavy"),
        (stats.expon(scale=2), 0, penalties.Exponential(0.6), "too heavy"),
        (delays.Constant(1), 0.37, penalties.Exponential(1), "loss must be below 0.367879"),
        (delays.Constant(1), 0.37, math.exp, "loss must be below 0.367879"),
    ],
)
def test_infinite_average_is_refused_with_the_reason(forward, loss, penalty, reason):
    for link in ((forward, NO_DELAY), (NO_DELAY, forward)):
        with pytest.raises(ValueError, match=reason) as refusal:
            Scenario(*link, loss, penalty)
        assert "infinite" in str(refusal.value)


def test_scenario_is_immutable():
    values = [1, 2]
    scenario = LIGHT.replace(forward={"kind": "empirical", "samples": values})
    values[0] = 50
    assert scenario.forward.average == 1.5
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.loss = 0.5


@pytest.mark.parametrize("part", EVERY_DELAY + EVERY_PENALTY, ids=kind)
def test_survives_json_and_pickle(part):
    scenario = LIGHT.replace(**{"penalty" if callable(part) else "forward": part}, max_rate=0.3)
    assert Scenario.from_dict(json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert hash(pickle.loads(pickle.dumps(scenario))) == hash(scenario)


def test_a_callable_has_no_dict_form():
    with pytest.raises(ValueError, match="no dict form"):
        LIGHT.replace(penalty=math.sqrt).to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_in_any_encoding(tmp_path, encoding):
    as_json = json.dumps(load_scenario("default").to_dict(), indent=1)
    for name, text in (("a.toml", TOML), ("b.JSON", as_json), ("c.txt", as_json)):
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert load_scenario(tmp_path / name) == load_scenario("default")


def test_fields_of_a_file_can_be_overridden(tmp_path):
    (path := tmp_path / "link.toml.gz").write_bytes(gzip.compress(TOML.encode()))
    assert load_scenario(str(path), loss=0.8) == load_scenario("paper")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("loss = ", "not valid TOML"),
        ('{"loss": 0.1, "loss": 0.2}', "given twice"),
        (TOML.replace("version = 1", "version = 2"), "format version 2"),
        (TOML.replace("slope", "slop"), r"link\.toml: penalty: .*did you mean 'slope'"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (path := tmp_path / "link.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        load_scenario(path)


def test_names():
    assert len({load_scenario(name) for name in SCENARIOS}) == 8
    with pytest.raises(ValueError, match="did you mean 'heavy-forward'"):
        load_scenario("heavy_forward")
    with pytest.raises(FileNotFoundError, match=r"absent\.toml"):
        load_scenario("absent.toml")
