import argparse
import json
import re

import numpy as np
import pytest

from aoi_gym import load_scenario, solve
from aoi_gym.cli import log_objective
from aoi_gym.cli.main import main
from aoi_gym.cli.options import parse_penalty
from aoi_gym.penalties import Linear, Log, Power, Staircase
from tests.traces.made_up import bursty_log, independent_log, log_of, save_as_ping, save_as_table


def test_a_heavy_tail_is_met_with_a_short_timeout(tmp_path, capsys):
    trace, fit = independent_log(1, probes=2000, loss=0.05), tmp_path / "fit.json"
    assert (
        main(["trace", save_as_ping(trace, tmp_path / "ping.txt"), "--json", "--save-scenario", str(fit)])
        == 0
    )
    fields = json.loads(capsys.readouterr().out)
    assert (fields["probes"], fields["lost"]) == (2000, trace.lost.sum())
    assert fields["mean_rtt_ms"] == pytest.approx(trace.round_trips.mean(), rel=1e-4)
    assert fields["model_threshold_ms"] == pytest.approx(solve(fit).threshold)
    assert fields["timing_out"]["timeout"] < 2 * fields["median_rtt_ms"]
    assert fields["timing_out"]["result"] == fields["policies"]["recommended"]["judged"]


def test_a_bursty_table_is_told_not_to_wait(tmp_path, capsys):
    figure = tmp_path / "figure.png"
    assert main(["trace", save_as_table(bursty_log(0), tmp_path / "log.csv"), "--figure", str(figure)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.startswith("Recommendation: do not wait.")
    assert "slow probes and losses come in bursts" in printed
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_the_table_and_compare_agree_with_advice_to_wait(tmp_path, capsys):
    log = save_as_table(independent_log(1, probes=2000, interval=10), tmp_path / "log.csv")
    assert main(["trace", log, *(patient := ["--timeout", "1e6"])]) == 0
    verdict, *_, table, _, _ = capsys.readouterr().out.split("\n\n")
    ages = {line[:11].strip(): float(line.split()[-2]) for line in table.splitlines()[1:3]}
    assert ages["recommended"] < 0.9 * ages["zero-wait"]

    assert main(["compare", "--trace", log, *patient]) == 0
    assert capsys.readouterr().out.startswith(verdict)
    assert main(["compare", "--trace", log, *patient, "--json"]) == 0
    compared = {
        row["policy"]: row["average_penalty"] for row in json.loads(capsys.readouterr().out)["policies"]
    }
    assert [compared["recommended"], compared["zero-wait"]] == pytest.approx(list(ages.values()), rel=1e-3)


def report(trace, folder, capsys, flags="", command="trace"):
    assert main([*command.split(), save_as_table(trace, folder / "log.csv"), *flags.split()]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_a_timeout_that_cuts_replies_short_says_how_many(tmp_path, capsys):
    trace = log_of(np.where(np.random.default_rng(0).random(2000) < 0.03, 1000, 20), interval=30)
    late = (trace.round_trips > 100).sum()
    printed = report(trace, tmp_path, capsys, "--timeout 100")
    assert printed.startswith("Recommendation: do not wait.")
    assert f"100 ms have passed with no ACK. Of the log's replies, {late} took longer." in printed
    assert "a timer at the same rate" in printed
    assert "half out and half back" in printed


def test_both_commands_show_the_rate_by_time_under_the_same_names(tmp_path, capsys):
    trace = independent_log(0, sigma=0.1, probes=400, interval=100, loss=0.1)
    for command in ("trace", "compare --trace"):
        printed = report(trace, tmp_path, capsys, "--max-rate 2", command)
        assert "average age (ms) samples/s by time recommended" in printed
        assert (printed.count(" zero-wait "), printed.count(" retry at once ")) == (1, 1)


def test_advice_needs_no_fitted_model(tmp_path, capsys):
    # With a tenth of the packets lost independently, the average of exp(0.2 * age) would be infinite.
    trace, flags = log_of([20] * 100, 20.0, np.arange(100) % 10 == 5), "--penalty exponential:0.2"
    fields = json.loads(report(trace, tmp_path, capsys, f"{flags} --json --figure {tmp_path / 'log.png'}"))
    assert (fields["recommended_threshold_ms"], fields["model_threshold_ms"]) == (0, None)
    assert "would be infinite" in report(trace, tmp_path, capsys, flags)
    assert "model" not in report(trace, tmp_path, capsys, flags, "compare --trace")
    assert main(f"trace {tmp_path / 'log.csv'} {flags} --save-scenario {tmp_path / 'fit.toml'}".split()) == 2
    assert "leave out --save-scenario" in capsys.readouterr().err


def test_a_negative_penalty_is_not_compared_by_shares(tmp_path, capsys):
    trace = log_of([20] * 150, 100.0, np.arange(150) % 50 >= 40)
    printed = report(trace, tmp_path, capsys, "--penalty information:0.999 --max-rate 2")
    assert re.search(r"is then -[\d.]+, against -[\d.]+ with a rule that retries at once", printed)


def test_a_limit_gets_two_numbers_and_the_timers(tmp_path, capsys):
    trace = log_of([20] * 200, 100.0, np.arange(200) % 100 >= 80)  # too short to try other waits
    assert main(["trace", save_as_table(trace, tmp_path / "log.csv"), "--max-rate", "2", "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert (fields["recommended_threshold_ms"], fields["recommended_retry_ms"]) == (500, 500)
    same, own = fields["timers"]["same_rate"], fields["timers"]["log_rate"]
    paced = fields["policies"]["recommended"]["judged"]["average_penalty"]
    assert same["average_penalty"] == pytest.approx(paced, rel=0.01)
    assert (same["wins"], same["breaks_rate_limit"]) == (False, False)
    assert (own["sampling_rate"], own["wins"], own["breaks_rate_limit"]) == (0.01, False, True)


@pytest.mark.parametrize(
    ("long_log", "flags", "is_shown"), [(2, [], True), (2, ["--json"], False), (3, [], False)]
)
def test_progress_is_for_long_logs_and_not_for_json(long_log, flags, is_shown, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(log_objective, "_LONG_LOG", long_log)
    assert main(["trace", save_as_table(log_of([10, 20]), tmp_path / "log.csv"), *flags]) == 0
    assert ("Replaying 2 probes" in capsys.readouterr().err) == is_shown


@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ({}, (Linear(1), None)),
        ({"scenario": "rate-limited"}, (Linear(2), 0.04)),
        ({"scenario": "outages"}, (Linear(1), 0.1)),
        ({"scenario": "rate-limited", "max_rate": 5.0}, (Linear(2), 0.005)),
        ({"scenario": "rate-limited", "penalty": "log", "max_rate": np.inf}, (Log(), None)),
    ],
)
def test_flags_override_the_scenario_and_count_per_second(flags, objective):
    assert log_objective.objective_of(argparse.Namespace(**flags)) == objective


def test_the_flags_reach_the_reader_and_the_saved_scenario(tmp_path, capsys):
    log, fit = tmp_path / "log.csv", tmp_path / "fit.toml"
    log.write_text("a,b\n" + "1,0.02\n" * 300)
    fit.write_text("old")
    flags = (
        f"--column b --unit s --interval 5 --penalty power:2 --max-rate 10 --overwrite --save-scenario {fit}"
    )
    assert main(["trace", str(log), *flags.split()]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Recommendation: leave at least 100 ms between samples")
    assert "does better" not in printed  # the log's own rate would, but it breaks the limit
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
