"""Local worker processes."""

import multiprocessing
import signal

from aoi_gym.sweeps.local import run_locally
from aoi_gym.sweeps.plan import Run, plan


class KillsItsWorker:
    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def test_a_killed_worker_is_replaced_and_a_living_one_reused(tmp_path):
    killed, broken, healthy = plan(tmp_path, ["constant"], ["adaptive"], range(3), steps=256)[0].runs
    (tmp_path / "file").touch()
    runs = [
        Run(KillsItsWorker(), killed.folder),
        Run(broken.job, tmp_path / "file" / "run"),
        healthy,
        healthy,
    ]
    others, outcomes, workers = set(multiprocessing.active_children()), [], []
    for _, outcome in run_locally(runs, workers=1):
        outcomes.append(outcome)
        workers.append(set(multiprocessing.active_children()) - others)

    assert "killed by signal 9" in outcomes[0].reason
    assert "Not a directory" in outcomes[1].reason
    assert outcomes[2].result["trained_steps"] == 256
    assert [len(alive) for alive in workers] == [0, 1, 1, 0]
    assert workers[1] == workers[2]


def test_a_users_learner_cannot_change_the_next_ones_process(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "import math\nfrom aoi_gym.agents import ZeroWait\n"
        "def learn():\n    del math.tau\n    return ZeroWait()\n"
    )
    runs = plan(tmp_path, ["constant"], [f"{file}:learn"], range(2))[0].runs
    assert [outcome.reason for _, outcome in run_locally(runs, workers=1)] == ["", ""]
