"""Short, seeded runs that must learn."""

import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.agents import evaluate, load
from aoi_gym.train import train
from aoi_gym.train.checkpoint import History
from aoi_gym.train.job import Job
from aoi_gym.train.learner import make_learner
from aoi_gym.train.loop import learn
from tests.scenarios import RANDOMIZED

ZERO_WAIT_GAP = 0.271


def unscored(algorithm, scenario, steps):
    """Trained as by `train`, but without the meter."""
    learner = make_learner(job := Job(algorithm, load_scenario(scenario), 0, steps))
    (history := History()).add(learner, 0, 0.0)
    learn(job, learner, history, lambda: None, progress=False)
    learner.finish()
    return learner.agent()


def test_the_meter_changes_nothing_that_is_learned(tmp_path):
    result = train("ppo", "rate-limited", out=tmp_path, steps=6000)
    np.testing.assert_equal(load(tmp_path).layers, unscored("ppo", "rate-limited", 6000).layers)
    assert result["learning_gap"] > 0


def test_the_learning_gap_of_a_learner_that_never_waits_is_zero_waits(tmp_path):
    assert train("empirical", out=tmp_path, steps=100_000)["learning_gap"] == pytest.approx(
        ZERO_WAIT_GAP, rel=0.1
    )


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 100_000), ("sac", 50_000)])
def test_closes_most_of_zero_waits_gap_with_the_solver_made_to_raise(algorithm, steps, no_solver):
    with no_solver():
        agent = unscored(algorithm, "default", steps)
    assert evaluate(agent).gap < ZERO_WAIT_GAP / 10


def test_without_the_time_price_ppo_falls_to_zero_wait(tmp_path):
    result = train("ppo", out=tmp_path, steps=80_000, without=["time-price"])
    assert result["gap"] == pytest.approx(ZERO_WAIT_GAP, abs=0.005)


@pytest.mark.parametrize("scenario", ["rate-limited", RANDOMIZED], ids=["binding", "randomized"])
def test_saved_policy_meets_the_rate_limit(scenario, tmp_path):
    result = train("ppo", scenario, out=tmp_path, steps=120_000)
    assert 0.97 <= result["sampling_rate"] / load_scenario(scenario).max_rate <= 1.02
    assert result["gap"] < 0.05


def test_ppo_beats_every_threshold_on_a_link_with_memory(no_solver):
    with no_solver():
        agent = unscored("ppo", "handover", 600_000)
    assert evaluate(agent, "handover", epochs=100_000).gap < 0.62 / 5


def test_replayed_steps_are_priced_today():
    learner = make_learner(
        Job("sac", load_scenario("default"), 0, 2048, without=("control-variate", "scaling"))
    )
    learner.advance(512, 0.0, seed=0)
    buffer, rewards = learner.model.replay_buffer, []
    for price in (0, 10):
        learner.task.set_prices(time_price=price)
        np.random.seed(0)  # noqa: NPY002
        rewards.append((batch := buffer.sample(64)).rewards.numpy().ravel())
    shortest = learner.task.wait_for(batch.actions.numpy()) + batch.next_observations.numpy()[:, 1]
    assert (rewards[0] < 0).all()
    assert (rewards[1] - rewards[0] > 10 * shortest).all()
