import json

import numpy as np
import pytest

from aoi_gym import load_scenario, solve, threshold_performance
from aoi_gym.agents import Oracle, Threshold, evaluate
from aoi_gym.agents.network import Layer, NetworkAgent
from aoi_gym.agents.saving import POLICY_FILE, to_arrays
from aoi_gym.cli.main import main
from aoi_gym.estimation.simulation import simulate_estimation
from aoi_gym.problems.columns import COMMON
from aoi_gym.train.folder import SETTINGS, write_json
from aoi_gym.wrappers.features import Features

OSCILLATOR = {"kind": "kalman", "theta": [[0, -1], [1, 0.3]], "sigma": [[0], [1]], "h": [[1, 0]], "r": [[1]]}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimate(capsys, *arguments):
    assert main(["estimate", "--json", "--duration", "50", *arguments]) == 0
    return json.loads(capsys.readouterr().out)


def save_run(folder, agent, scenario):
    folder.mkdir()
    np.savez(folder / POLICY_FILE, **to_arrays(agent))
    write_json(folder / SETTINGS, {"scenario": scenario.to_dict()})


def test_one_path_is_printed_beside_the_exact_optimum(capsys, tmp_path):
    assert main(["estimate", "--seed", "3"]) == 0
    _, measured, exact, *_ = capsys.readouterr().out.splitlines()
    path = simulate_estimation(Oracle("estimation"), seed=3)
    assert "one sample path" in measured
    assert float(measured.split()[-1]) == pytest.approx(path.squared_error.mean(), rel=5e-3)
    assert "(exact)" in exact
    assert float(exact.split()[-1]) == pytest.approx(solve("estimation").average_penalty, rel=1e-5)
    assert (tmp_path / "figures/estimation.png").read_bytes().startswith(b"\x89PNG")


def test_zero_wait_on_a_matrix_source_from_a_file(capsys, tmp_path):
    scenario = load_scenario("constant", penalty=OSCILLATOR)
    (tmp_path / "source.json").write_text(json.dumps(scenario.to_dict()))
    result = estimate(capsys, "--agent", "zero-wait", "--scenario", "source.json", "--out", "a/b.pdf")
    assert result["long_run_mse"] == pytest.approx(solve(scenario).zero_wait_penalty)
    assert (tmp_path / result["figure"]).read_bytes().startswith(b"%PDF")


def test_a_saved_threshold_is_scored_exactly_on_its_own_scenario(capsys, tmp_path):
    scenario = load_scenario("estimation", loss=0.5)
    save_run(tmp_path / "run", Threshold(9, scenario), scenario)
    result = estimate(capsys, "--agent", "run")
    assert result["long_run_is_exact"]
    assert result["long_run_mse"] == pytest.approx(threshold_performance(scenario, 9).average_penalty)


def test_a_saved_network_is_not_called_exact(capsys, tmp_path):
    agent = NetworkAgent(
        [Layer(np.zeros((1, 3)), np.zeros(1))],
        "tanh",
        False,
        Features(COMMON, None),
        Oracle("default").actions,
    )
    save_run(tmp_path / "run", agent, load_scenario("default"))
    result = estimate(capsys, "--agent", "run", "--scenario", "estimation")
    assert not result["long_run_is_exact"]
    assert result["long_run_mse"] == pytest.approx(evaluate(agent, "estimation").average_penalty)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--scenario", "default"], "describes no source"),
        (["--scenario", "outages"], "assumes independent delays"),
        (["--agent", "orcale"], "did you mean 'oracle'"),
        (["--agent", "runs/missing"], "a run folder that exists"),
        (["--out", "folder"], "must end in .png"),
        (["--duration", "-1"], "duration must be positive"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(arguments, message, capsys, tmp_path):
    assert main(["estimate", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())
