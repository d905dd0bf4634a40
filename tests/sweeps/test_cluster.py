"""A sweep on a real Dask scheduler and two worker processes, all on the loopback address."""

import contextlib
import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from aoi_gym.cli.main import main
from aoi_gym.sweeps import cluster
from aoi_gym.sweeps.outcome import attempt
from aoi_gym.sweeps.plan import Run, plan
from aoi_gym.train import folder
from tests.train.interrupting import interrupted_at

distributed = pytest.importorskip("distributed")

# Dask serves health checks over HTTP even without a dashboard, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SWEEP = ["sweep", "--scenarios", "staircase", "--learners", "adaptive", "--steps", "256"]


@pytest.fixture
def address(tmp_path):
    contact = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(name, program, *arguments):
            (tmp_path / name).mkdir()
            command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *arguments]
            command += ["--scheduler-file", str(contact)]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path / name))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "dask_scheduler", "--port", "0")
        for name in ("worker0", "worker1"):
            start(name, "dask_worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        with distributed.Client(json.loads(contact.read_text())["address"]) as client:
            client.wait_for_workers(2, timeout=120)
            yield client.scheduler.address


def test_a_cluster_sends_back_what_a_local_run_gives(address, tmp_path, monkeypatch, capsys):
    (tmp_path / "client").mkdir()
    monkeypatch.chdir(tmp_path / "client")
    monkeypatch.setattr("aoi_gym.plots.report.write_report", lambda *_: None)  # slow, and tested elsewhere
    fresh, resumed, broken = plan(tmp_path / "client/out", ["staircase"], ["adaptive"], range(3), steps=256)[
        0
    ].runs
    for run in (resumed, broken):
        with interrupted_at(1, seconds=1000.0):  # a clock that only a resumed run can show
            attempt(run)
    (broken.folder / folder.CHECKPOINT).write_text("damaged")

    # The folder is relative, so a worker that wrote to it would do so in its own directory.
    status = main([*SWEEP, "--seeds", "0,1,2", "--out", "out", "--scheduler", address, "--json"])

    rows = json.loads(capsys.readouterr().out)["runs"]
    assert (status, [row["status"] for row in rows]) == (1, ["finished", "finished", "failed"])
    assert "checkpoint.npz is damaged" in rows[2]["reason"]
    assert rows[1]["seconds"] > 1000
    for run, row in zip((fresh, resumed), rows, strict=False):
        local = Run(run.job, tmp_path / f"local{run.job.seed}")
        assert attempt(local).result["gap"] == row["gap"] > 0
        assert {path.name for path in run.folder.iterdir()} == {path.name for path in local.folder.iterdir()}
    assert not list(tmp_path.glob("worker*/**/run.json"))

    # Only the client has these files, and a worker must not remember them from one sweep to the next.
    Path("mine.py").write_text(
        "import cfg\nfrom aoi_gym.agents import Threshold\ndef learn(): return Threshold(cfg.T)"
    )
    own = ["sweep", "--scenarios", "staircase", "--learners", "mine:learn", "--seeds", "0", "--json"]
    for threshold, gap in ((5, 0), (0, 0.2795)):
        Path("cfg.py").write_text(f"T = {threshold}")
        assert main([*own, "--out", f"own{threshold}", "--scheduler", address]) == 0
        assert json.loads(capsys.readouterr().out)["runs"][0]["gap"] == pytest.approx(gap, abs=0.003)


def test_an_unreachable_scheduler_is_one_line(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # never listens, so connections are refused
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert main([*SWEEP, "--out", str(tmp_path / "out"), "--scheduler", address]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert f"cannot reach a Dask scheduler at {address}" in line
    assert not (tmp_path / "out").exists()
