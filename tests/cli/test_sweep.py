"""The sweep command, its files and its report."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from aoi_gym import solve
from aoi_gym.agents import load
from aoi_gym.cli.main import main
from aoi_gym.plots.sweep import draw_scenario
from aoi_gym.problems.catalogue import load_scenario
from aoi_gym.sweeps import local
from aoi_gym.sweeps.outcome import attempt
from aoi_gym.sweeps.plan import Variant
from aoi_gym.train import folder

SWEEP = ["sweep", "--learners", "adaptive", "--steps", "256", "--out", "out"]


@pytest.fixture(autouse=True)
def trained(tmp_path, monkeypatch):
    """The seeds trained so far. They are trained in this process, which saves starting workers."""
    seeds = []

    def run_here(runs, workers):
        for run in runs:
            seeds.append(run.job.seed)
            yield run, attempt(run)

    monkeypatch.setattr(local, "run_locally", run_here)
    monkeypatch.chdir(tmp_path)
    return seeds


def csv_rows():
    return list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))


def test_the_csv_the_table_and_the_figure_show_the_runs(capsys):
    assert main([*SWEEP, "--scenarios", "rate-limited", "--seeds", "0,1", "2", "--check"]) == 1
    scenario, rows = load_scenario("rate-limited"), csv_rows()
    optimum, folders = solve(scenario), [Path(f"out/rate-limited/adaptive/seed{seed}") for seed in range(3)]
    results = [folder.read_json(path / folder.RESULT) for path in folders]
    betas = [result["time_price"] + 0.04 * result["sample_price"] for result in results]
    for row, result, beta in zip(rows, results, betas, strict=True):
        expected = {name: result[name] for name in ("seed", "gap", "gap_error", "sampling_age", "time_price")}
        expected |= {"rate_over_limit": result["sampling_rate"] / 0.04, "beta": beta, "steps": 256}
        expected |= {"true_beta": optimum.beta, "true_sample_price": optimum.sample_price}
        expected |= {"true_time_price": optimum.average_penalty, "threshold": optimum.threshold}
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected)
    _, median, worst = sorted(result["gap"] for result in results)
    assert re.search(rf"adaptive +3/3 +{median:.3%} +{worst:.3%} .* FAIL", capsys.readouterr().out)
    assert f"<td>{median:.3%}</td><td>{worst:.3%}</td>" in Path("out/report.html").read_text("utf-8")

    gaps, *_, beta, ack, nack = draw_scenario(scenario, {Variant("adaptive"): folders}).axes
    curves = np.array([100 * folder.read_curve(path)["gap"] for path in folders])
    assert gaps.lines[0].get_ydata() == pytest.approx(np.median(curves, axis=0), abs=1e-3)
    band = gaps.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == 0.256, 1]) == {curves[:, -1].min(), curves[:, -1].max()}
    thresholds = [np.median([load(path).threshold for path in folders]), optimum.threshold]
    assert [line.get_ydata()[0] for line in ack.lines] == pytest.approx(thresholds, rel=1e-4)
    assert not nack.lines[0].get_ydata().any()
    assert [line.get_ydata()[-1] for line in beta.lines] == pytest.approx([np.median(betas), optimum.beta])


def test_a_restart_trains_only_what_is_missing_and_a_miss_fails_only_with_check(
    trained, capsys, monkeypatch, kind_defaults
):
    monkeypatch.setattr("aoi_gym.plots.report.write_report", lambda *_: None)  # slow, and tested above
    kind_defaults(median_gap=0.0)  # which no learner meets
    assert main([*SWEEP, "--scenarios", "default", "--seeds", "0"]) == 0
    assert "FAIL: median gap" in capsys.readouterr().out
    assert main([*SWEEP, "--scenarios", "default", "--seeds", "0 1", "--json"]) == 0
    (cell,) = json.loads(capsys.readouterr().out)["cells"]
    assert (trained, cell["finished"], cell["verdict"]) == ([0, 1], 2, "fail")


def test_other_settings_fail_their_run_and_are_left_alone(capsys):
    name = "<b>my & link,1.json"
    Path(name).write_text(json.dumps(load_scenario("constant").to_dict()))
    assert main([*SWEEP, "--scenarios", name, "--seeds", "0", "--check"]) == 0
    files = {path: path.read_bytes() for path in Path(csv_rows()[0]["folder"]).iterdir()}

    assert main([*SWEEP, "--scenarios", name, "--seeds", "0,1", "--steps", "320"]) == 1
    assert [(row["status"], row["gap"]) for row in csv_rows()] == [("failed", ""), ("finished", "0.0")]
    assert files == {path: path.read_bytes() for path in files}
    page = Path("out/report.html").read_text("utf-8")
    for text in (capsys.readouterr().out, page):
        assert "FAIL: failed run" in text
        assert "steps: 256 there, 320 now" in text
    assert "<b>" not in page
    assert "&lt;b&gt;my &amp; link" in page
    assert re.findall(r'(?:src=|href=|url\()"?(.{14})', page) == ["data:image/png"] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scenarios constant,defualt", "did you mean 'default'"),
        ("--scenarios missing.toml", "missing.toml"),
        ("--learners pop", "unknown learner"),
        ("--seeds 0,1.5", "whole numbers"),
        ("--seeds ,", "--seeds is empty"),
        ("--steps 0", "at least 256"),
        ("--workers 0", "--workers must be"),
        ("--reward mean", "unknown reward"),
        ("--reward expected", "uses no reward"),
        ("--without epochs", "uses no reward"),
        ("--learners ppo --without epochs+scale", "did you mean 'scaling'"),
        ("--workers 2 --scheduler=", "not allowed with"),
        ("--scheduler=", 'pip install "aoi-gym[dask]"'),
    ],
)
def test_bad_input_fails_before_anything_is_written(arguments, message, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*SWEEP, "--scenarios", "constant", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("out").exists()


@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_no_worker_outlives_the_sweep(ending):
    endless = [
        *SWEEP,
        "--scenarios",
        "constant",
        "--seeds",
        "0,1",
        "--workers",
        "1",
        "--steps",
        "10000000000",
    ]
    command = [sys.executable, "-m", "aoi_gym", *endless]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as sweep:
        while not Path("out/constant/adaptive/seed0/run.json").exists():
            assert sweep.poll() is None
            time.sleep(0.05)
        if ending == "kill":
            sweep.kill()
        else:
            os.killpg(sweep.pid, signal.SIGINT)
        try:  # workers share the pipe, so it ends only when all of them have
            errors = sweep.communicate(timeout=60)[1].splitlines()[1:]
        except subprocess.TimeoutExpired:
            os.killpg(sweep.pid, signal.SIGKILL)
            raise
    interrupted = (130, ["aoi-gym: interrupted. To go on, repeat the command"])
    assert (sweep.returncode, errors) == ((-signal.SIGKILL, []) if ending == "kill" else interrupted)
    assert [row["status"] for row in csv_rows()] == ["pending", "pending"]
