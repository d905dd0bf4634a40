import json
import subprocess
import sys

import pytest

from aoi_gym import BATTERY_SCENARIOS, CHALLENGE_SCENARIOS, MARKOV_SCENARIOS, SCENARIOS, load_scenario, solve
from aoi_gym.cli.main import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_json(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_flags_replace_fields_in_every_command(capsys):
    heavy, flags = solve("heavy-backward").average_penalty, "--loss 0.8 --backward lognormal:2.3"
    assert as_json(capsys, f"solve {flags}")["average_penalty"] == heavy
    assert as_json(capsys, f"compare {flags}")["policies"][0]["average_penalty"] == pytest.approx(heavy)
    assert (
        as_json(capsys, f"train adaptive --steps 256 --out run {flags}")["optimum"]["average_penalty"]
        == heavy
    )
    assert as_json(capsys, "evaluate run --loss 0.2 --backward lognormal:1.5")["policies"][0][
        "average_penalty"
    ] == pytest.approx(32.6856009)
    classic = "solve --scenario rate-limited --forward exponential:1 --backward 0 --loss 0 --penalty linear"
    assert as_json(capsys, f"{classic} --max-rate inf")["threshold"] == pytest.approx(0.901201, abs=1e-6)
    lossless = solve(load_scenario("estimation", loss=0)).average_penalty
    assert as_json(capsys, "estimate --loss 0 --duration 100")["long_run_mse"] == pytest.approx(lossless)


def test_scenarios_lists_every_name_in_forms_that_can_be_typed(capsys):
    listed = as_json(capsys, "scenarios")
    assert set(listed) == {*SCENARIOS, *MARKOV_SCENARIOS, *BATTERY_SCENARIOS, *CHALLENGE_SCENARIOS}
    assert load_scenario(listed["fading"]) == load_scenario("fading")
    assert main(["scenarios"]) == 0
    lines = {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines()}
    for name in (*SCENARIOS, "mixture", "stalls"):
        flags = [
            f"--{word}".replace("_", "-") if index % 2 == 0 else word
            for index, word in enumerate(lines[name])
        ]
        assert as_json(capsys, f"solve {' '.join(flags)}")["average_penalty"] == solve(name).average_penalty


def test_compare_on_a_markov_link(capsys):
    rows = {row["policy"]: row for row in as_json(capsys, "compare --scenario outages")["policies"]}
    assert list(rows) == ["oracle", "zero-wait", "i.i.d. fit's threshold", "best threshold", "best pacing"]
    gaps = [rows[name]["gap"] for name in ("oracle", "best threshold", "best pacing")]
    assert gaps == pytest.approx([0, 0.93, 0.028], abs=0.002)
    assert [row["breaks_rate_limit"] for row in rows.values()] == [False, True, True, False, False]
    assert main(["solve", "--scenario", "outages"]) == 0
    assert "8.597" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --forward lognormal:", "--forward"),
        ("solve --loss 1", "loss"),
        ("solve --max-rate 0", "max_rate"),
        ("solve --scenario outages --loss 0.1", "each state has its own"),
        ("compare --trace log.csv --forward 1", "leave out --forward"),
        ("train adaptive --scenario outages", "independent delays"),
        ("train ppo --hide-state", "only a Markov link"),
        ("train ppo --tau 0.1", "unknown ppo setting 'tau'"),
        ("train ppo --gamma 2", "gamma must lie"),
        ("train sac --n-envs 4096 --steps 1000", "raise steps"),
        ("sweep --learners ppo --tau 0.1", "none of these learners"),
        ("--json solve", "after the command"),
    ],
)
def test_bad_flags(line, message, capsys):
    assert main(line.split()) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error


def test_a_closed_pipe_is_not_an_error():
    command = [sys.executable, "-m", "aoi_gym", "scenarios"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
