"""PPO solves the challenges that are not open problems."""

from aoi_gym.cli.main import main


def test_ppo_meets_the_criteria(tmp_path):
    scenarios = ["--scenarios", "deadline", "high-loss", "tight-deadline"]
    assert main(["sweep", *scenarios, "--learners", "ppo", "--check", "--out", str(tmp_path)]) == 0
