import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from aoi_gym import load_scenario
from aoi_gym.cli.main import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_json(capsys, *arguments, status=0):
    assert main([*arguments, "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_solve_a_name_and_a_file(capsys):
    Path("link.json").write_text(json.dumps(load_scenario("paper").to_dict()))
    assert as_json(capsys, "solve", "--scenario", "link.json")["threshold"] == pytest.approx(14.3249073)
    assert main(["solve"]) == 0
    assert "32.6856" in capsys.readouterr().out


def test_compare_gives_the_rivals_gaps(capsys):
    rows = as_json(capsys, "compare", "--scenario", "heavy-backward")["policies"]
    gaps = {row["policy"]: round(100 * row["gap"], 2) for row in rows}
    assert gaps == {"oracle": 0, "zero-wait": 173.03, "1-way": 154.99, "2-wayEF": 14.24, "1-wayEF": 162.08}


def test_compare_marks_who_breaks_the_rate_limit(capsys):
    assert main(["compare", "--scenario", "rate-limited", "--threshold", "40"]) == 0
    marked = [line.split()[0] for line in capsys.readouterr().out.splitlines() if "breaks" in line]
    assert marked == ["zero-wait", "2-wayEF", "1-wayEF"]


def test_train_then_evaluate(capsys):
    trained = as_json(
        capsys, "train", "adaptive", "--scenario", "paper", "--steps", "40000", "--max-gap", "0.01"
    )
    assert trained["converged"]
    assert Path(trained["figure"]).read_bytes().startswith(b"\x89PNG")
    assert as_json(capsys, "evaluate", trained["run_dir"])["gap"] == trained["gap"]
    assert as_json(capsys, "evaluate", trained["run_dir"], "--scenario", "heavy-forward")["gap"] > 1


def test_max_gap_sets_the_exit_status_and_a_second_run_gets_its_own_folder(capsys):
    assert main(["train", "ppo", "--steps", "256", "--max-gap", "0.005"]) == 1
    output = capsys.readouterr()
    assert [line.split()[0] for line in output.out.splitlines()[1:4]] == ["oracle", "PPO", "zero-wait"]
    assert "not converged" in output.err
    assert as_json(capsys, "train", "ppo", "--steps", "256")["run_dir"] == str(
        Path("runs/ppo-default-seed0-2")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["slove"], "did you mean 'solve'"),
        (["solve", "--senario", "paper"], "did you mean '--scenario'"),
        (["solve", "--scenario", "papr"], "did you mean 'paper'"),
        (["solve", "--scenario", "absent.toml"], "absent.toml"),
        (["train", "pop"], "did you mean 'ppo'"),
        (["train", "ppo", "--steps", "many"], "--steps"),
        (["train", "ppo", "--steps", "0"], "steps must be"),
        (["train", "ppo", "--seed", "-1"], "seed must be"),
        (["train", "ppo", "--max-gap", "nan"], "--max-gap"),
        (["train", "ppo", "--resume", "--out", "nowhere"], "missing"),
        (["evaluate", "nowhere"], "no saved policy"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(arguments, message, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert message in output.err
    assert not list(Path().iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_resume_after_ctrl_c_or_a_kill(stop, status, capsys):
    arguments = ["train", "adaptive", "--scenario", "staircase", "--seed", "2", "--steps", "200000"]
    process = subprocess.Popen(
        [sys.executable, "-m", "aoi_gym", *arguments, "--out", "run", "--json"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not Path("run/checkpoint.npz").exists():
        time.sleep(0.002)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    resumed = as_json(capsys, "train", "adaptive", "--out", "run", "--resume")
    assert resumed["gap"] == as_json(capsys, *arguments)["gap"]
