import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.agents import Threshold
from aoi_gym.agents.saving import POLICY_FILE, to_arrays
from aoi_gym.cli.main import main
from aoi_gym.train import run as runs
from tests.traces.made_up import log_of, save_as_table

TRAIN = ["train", "adaptive", "--steps", "1024"]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Zero-wait's average age is 10 ms on the first half and 40 ms on the second."""
    return save_as_table(log_of([10] * 100 + [40] * 100, 1000), tmp_path_factory.mktemp("log") / "log.csv")


@pytest.fixture(scope="module")
def run_dir(log, tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "run"
    assert main([*TRAIN, "--trace", log, "--timeout", "7", "--out", str(out), "--json"]) == 0
    return out


def printed(capsys, *arguments):
    capsys.readouterr()
    assert main([*map(str, arguments), "--json"]) == 0
    text = capsys.readouterr().out
    assert '"gap' not in text
    return json.loads(text)


def penalties(report):
    return {row["policy"]: row["average_penalty"] for row in report["policies"]}


def test_a_run_learns_on_the_first_half_and_is_judged_on_the_second(run_dir):
    result = json.loads((run_dir / "result.json").read_text())
    assert result["time_price"] == pytest.approx(10, rel=0.02)
    assert list(penalties(result).values()) == pytest.approx([40] * 3, rel=0.002)
    assert (result["best_simple_rule"]["policy"], result["use_simple_rule"]) == ("zero-wait", False)
    assert (run_dir / "figure.png").stat().st_size


def test_evaluate_without_the_log_shows_the_saved_figures(run_dir, capsys):
    assert printed(capsys, "evaluate", run_dir)["average_penalty"] == pytest.approx(40, rel=0.002)


def test_evaluate_leaves_out_only_what_the_run_has_seen(run_dir, log, tmp_path, capsys):
    own = printed(capsys, "evaluate", run_dir, "--trace", log)
    assert (own["judged_on"], own["timeout_ms"], round(own["average_penalty"])) == ("second half", 7, 40)
    other_log = save_as_table(log_of([20] * 100 + [40] * 100, 1000), tmp_path / "other.csv")
    other = printed(capsys, "evaluate", run_dir, "--trace", other_log)
    assert (other["judged_on"], round(other["average_penalty"])) == ("whole log", 30)


@pytest.mark.parametrize(
    ("threshold", "scenario", "verdict"),
    [
        (44, "default", "On the second half, the learned policy is 5% worse than the best simple rule."),
        (52, "default", "Use the simple rule, not the learned policy: do not wait."),
        (
            0,
            "limit.json",
            "Use the simple rule, not the learned policy: leave at least 100 ms between samples",
        ),
    ],
)
def test_a_policy_that_is_behind_or_over_the_limit_gives_way_to_the_simple_rule(
    threshold, scenario, verdict, run_dir, log, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(shutil.copytree(run_dir, tmp_path / "run"))
    np.savez(POLICY_FILE, **to_arrays(Threshold(threshold, "default")))
    Path("limit.json").write_text(json.dumps(load_scenario("default", max_rate=0.01).to_dict()))
    arguments = ["evaluate", ".", "--trace", log, "--scenario", scenario]
    report = printed(capsys, *arguments)
    assert report["verdict"].startswith(verdict)
    assert report["use_simple_rule"] == verdict.startswith("Use")
    assert main(arguments) == 0
    assert " ".join(capsys.readouterr().out.split()).startswith(report["verdict"])


def test_figures_saved_before_there_was_a_verdict_still_show(run_dir, tmp_path, capsys):
    path = shutil.copytree(run_dir, tmp_path / "run") / "result.json"
    result = json.loads(path.read_text())
    for row in result["policies"]:
        del row["retry"]
    released = ("version", "judged_on", "is_sparse", "timeout_ms", "max_rate", "policies")
    path.write_text(json.dumps({key: result[key] for key in released}))
    assert main(["evaluate", str(path.parent)]) == 0
    assert "Replayed by time on the second half" in capsys.readouterr().out


def test_compare_pairs_each_threshold_with_a_retry(tmp_path, capsys):
    log = save_as_table(log_of([10] * 100, 1000, np.arange(100) % 50 >= 25), tmp_path / "log.csv")
    flags = ["--threshold", 100, "--retry", 100, "--threshold", 100, "--retry", 0, "--timeout", 10]
    rates = {
        row["policy"]: row["sampling_rate"]
        for row in printed(capsys, "compare", "--trace", log, *flags)["policies"]
    }
    assert rates["threshold 100, retry 100"] == pytest.approx(1 / 100)
    assert rates["threshold 100"] == pytest.approx((1 / 100 + 1 / 10) / 2, rel=0.01)


def test_an_interrupted_run_resumes_with_its_settings(log, tmp_path, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    where = ["--trace", log, "--out", str(tmp_path)]
    with monkeypatch.context() as patch:
        patch.setattr(runs, "score", interrupt)
        assert main([*TRAIN, *where, "--scenario", "default", "--timeout", "7"]) == 130
    assert main(["evaluate", str(tmp_path)]) == 2
    result = printed(capsys, "train", "adaptive", *where, "--resume")
    assert (result["timeout_ms"], round(result["average_penalty"])) == (7, 80)  # that scenario's slope is 2


def test_compare_takes_only_the_penalty_and_the_limit_from_a_scenario(log, capsys):
    flags = ["--scenario", "rate-limited", "--threshold", 100, "--timeout", 40]
    report = printed(capsys, "compare", "--trace", log, *flags)
    rows = {row["policy"]: row for row in report["policies"]}
    assert penalties(report)["zero-wait"] == pytest.approx(50, rel=0.002)
    assert penalties(report)["threshold 100"] == pytest.approx(125, rel=0.002)
    assert [name for name, row in rows.items() if row["breaks_rate_limit"]][-1] == "zero-wait"
    assert rows["best fixed threshold"]["threshold"] == pytest.approx(1 / 0.055, rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train ppo --trace LOG --max-gap 0.1", "leave out --max-gap"),
        ("train ppo --trace LOG --reward expected", "no expected reward"),
        ("train adaptive --resume --out RUN", "repeat its --trace"),
        ("train adaptive --resume --out RUN --trace LOG --interval 3", "not started on this log"),
        ("compare --timeout 5", "add --trace"),
        ("compare --threshold 5 --retry 5", "add --trace"),
        ("compare --trace LOG --retry 5", "goes with --threshold"),
        ("compare --trace LOG --threshold 5 --retry -1", "--retry must"),
    ],
)
def test_refusals(arguments, message, log, run_dir, capsys):
    assert main([{"LOG": log, "RUN": str(run_dir)}.get(word, word) for word in arguments.split()]) == 2
    assert message in capsys.readouterr().err
