import json

import pytest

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
    assert (run_dir / "figure.png").stat().st_size


def test_evaluate_without_the_log_shows_the_saved_figures(run_dir, capsys):
    assert printed(capsys, "evaluate", run_dir)["average_penalty"] == pytest.approx(40, rel=0.002)


def test_evaluate_leaves_out_only_what_the_run_has_seen(run_dir, log, tmp_path, capsys):
    own = printed(capsys, "evaluate", run_dir, "--trace", log)
    assert (own["judged_on"], own["timeout_ms"], round(own["average_penalty"])) == ("second half", 7, 40)
    other_log = save_as_table(log_of([20] * 100 + [40] * 100, 1000), tmp_path / "other.csv")
    other = printed(capsys, "evaluate", run_dir, "--trace", other_log)
    assert (other["judged_on"], round(other["average_penalty"])) == ("whole log", 30)


def test_an_interrupted_run_resumes_with_its_settings(log, tmp_path, monkeypatch, capsys):
    def interrupt(job, history):
        raise KeyboardInterrupt

    where = ["--trace", log, "--out", str(tmp_path)]
    with monkeypatch.context() as patch:
        patch.setattr(runs, "score", interrupt)
        assert main([*TRAIN, *where, "--scenario", "default", "--timeout", "7"]) == 130
    assert main(["evaluate", str(tmp_path)]) == 2
    result = printed(capsys, "train", "adaptive", *where, "--resume")
    assert (result["timeout_ms"], round(result["average_penalty"])) == (7, 80)  # that scenario's slope is 2


def test_compare_takes_only_the_penalty_and_the_limit_from_a_scenario(log, capsys):
    report = printed(capsys, "compare", "--trace", log, "--scenario", "rate-limited", "--threshold", 100)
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
    ],
)
def test_refusals(arguments, message, log, run_dir, capsys):
    assert main([{"LOG": log, "RUN": str(run_dir)}.get(word, word) for word in arguments.split()]) == 2
    assert message in capsys.readouterr().err
