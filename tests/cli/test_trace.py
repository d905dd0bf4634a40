import json

import pytest

from aoi_gym import load_scenario, solve
from aoi_gym.cli.main import main
from aoi_gym.model.short_form import parse_penalty
from aoi_gym.penalties import Linear, Log, Power, Staircase
from tests.traces.made_up import bursty_log, independent_log, log_of, save_as_ping, save_as_table


def test_an_independent_ping_log_is_told_to_wait(tmp_path, capsys):
    trace, fit = independent_log(1, probes=2000, loss=0.05), tmp_path / "fit.json"
    assert (
        main(["trace", save_as_ping(trace, tmp_path / "ping.txt"), "--json", "--save-scenario", str(fit)])
        == 0
    )
    fields = json.loads(capsys.readouterr().out)
    assert (fields["probes"], fields["lost"]) == (2000, trace.lost.sum())
    assert fields["mean_rtt_ms"] == pytest.approx(trace.round_trips.mean(), rel=1e-4)
    assert fields["model_threshold_ms"] == pytest.approx(solve(fit).threshold)
    assert fields["recommended_threshold_ms"] == pytest.approx(fields["model_threshold_ms"], rel=0.4)


def test_a_bursty_table_is_told_not_to_wait(tmp_path, capsys):
    figure = tmp_path / "figure.png"
    assert main(["trace", save_as_table(bursty_log(0), tmp_path / "log.csv"), "--figure", str(figure)]) == 0
    printed = capsys.readouterr().out
    assert "slow probes and losses come in bursts" in printed
    assert "Recommendation: do not wait." in printed
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_the_flags_reach_the_reader_and_the_saved_scenario(tmp_path, capsys):
    log, fit = tmp_path / "log.csv", tmp_path / "fit.toml"
    log.write_text("a,b\n" + "1,0.02\n" * 300)
    fit.write_text("old")
    flags = (
        f"--column b --unit s --interval 5 --penalty power:2 --max-rate 10 --overwrite --save-scenario {fit}"
    )
    assert main(["trace", str(log), *flags.split()]) == 0
    assert "rate limit requires: after an ACK, wait until the age is 100 ms" in capsys.readouterr().out
    scenario = load_scenario(fit)
    assert (scenario.mean_round_trip, scenario.penalty, scenario.max_rate) == (20, Power(2), 0.01)


@pytest.mark.parametrize(
    ("text", "penalty"),
    [
        ("linear", Linear(1)),
        ("log", Log()),
        ("power:2,scale=.5", Power(2, 0.5)),
        ("staircase:edges=[100],levels=[-1,1]", Staircase([100], [-1, 1])),
        ('{"kind": "power", "exponent": 3}', Power(3)),
    ],
)
def test_penalty_forms(text, penalty):
    assert parse_penalty(text) == penalty


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--penalty powr:2", "did you mean 'power'"),
        ("--penalty power", "needs a value for exponent"),
        ("--penalty power:two", "must be numbers"),
        ("--penalty power:2,exponent=3", "given twice"),
        ("--penalty log:2", "takes no values"),
        ("--penalty {kind", "write it like"),
        ("--max-rate 0", "--max-rate must be positive"),
        ("--timeout -1", "timeout must be positive"),
        ("--save-scenario kept.toml", "add --overwrite"),
        ("--save-scenario log.json --overwrite", "the log itself"),
        ("--save-scenario fit.yaml", "end it in .toml or .json"),
        ("--figure absent/figure.png", "no folder"),
    ],
)
def test_refusals(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.toml").write_text("kept")
    assert main(["trace", save_as_table(log_of([10, 20]), tmp_path / "log.json"), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "kept.toml").read_text() == "kept"
