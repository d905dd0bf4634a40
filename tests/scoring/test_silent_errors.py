"""Scores that could be wrong without a sign are right, or come with a warning."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_gym import Scenario, Trace, load_scenario, solve, threshold_performance
from aoi_gym.agents import Oracle, Threshold, ZeroWait, evaluate, evaluate_in_env, replay
from aoi_gym.scoring.comparison import threshold_row
from aoi_gym.train import make_sb3_env, train
from tests.scenarios import HARD
from tests.scoring.coverage import in_a_tail, in_outages, outcomes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STICKY = {
    "states": [{"forward": 1}, {"forward": 1, "loss": 1}],
    "transitions": [[0.999, 0.001], [0.001, 0.999]],
    "penalty": "linear",
}
STEADY = Scenario(1, penalty="linear")
LAST = {"wait": 0.0}


class Alternating:
    """Waits 0 and 4 in turn. A sender whose rounds take 1 and 5 has the average age 1 + 26/12."""

    last = 0.0

    def wait(self, observations):
        self.last = 4 - self.last
        return np.full(len(observations), self.last)


class AlternatingThreshold(Alternating, Threshold):
    def __init__(self):
        super().__init__(0)


def with_a_global(observations):
    LAST["wait"] = 4 - LAST["wait"]
    return np.full(len(observations), LAST["wait"])


def with_a_closure():
    agent = Alternating()
    return lambda observations: agent.wait(observations)


@pytest.mark.parametrize("make", [Alternating, AlternatingThreshold, with_a_closure, lambda: with_a_global])
def test_an_agent_with_memory_is_played_in_order(make):
    assert evaluate(make(), STEADY, epochs=2000).average_penalty == pytest.approx(1 + 26 / 12)


def test_an_agent_with_memory_never_sees_unrelated_observations():
    class Watchful:
        expected_age = None

        def wait(self, observations):
            ((age, _, ack),) = observations
            assert ack or self.expected_age in (None, age)
            self.expected_age = age + 3
            return [0.0]

    assert evaluate(Watchful(), "constant", epochs=500).gap == 0


def test_a_function_that_mixes_the_rows_of_a_batch_is_given_one_at_a_time():
    def mixing(observations):
        return np.full(len(observations), np.maximum(5 - observations[:, 0], 0).mean()) * observations[:, 2]

    exact = threshold_performance("staircase", 5).average_penalty
    assert evaluate(mixing, "staircase", epochs=5000).average_penalty == pytest.approx(exact, rel=0.01)


def test_a_function_without_memory_is_still_scored_in_batches():
    assert evaluate(lambda seen: 0 * seen[:, 0], "default") == evaluate(ZeroWait(), "default")


def test_a_replay_warns_of_memory():
    log = Trace(np.arange(50.0) * 10, np.full(50, 3.0), np.full(50, 1.0), np.zeros(50, bool))
    with pytest.warns(UserWarning, match="its memory"):
        replay(Alternating(), log)
    replay(lambda seen: 0 * seen[:, 0], log)


def test_samples_saved_below_the_limit_earn_no_credit():
    scenario = load_scenario(HARD["tight-deadline"])
    best, exact = solve(scenario), threshold_performance(scenario, 1e5)
    expected = (exact.average_penalty - 0.03 * best.sample_price * 0.008) / best.average_penalty - 1
    score = evaluate(Threshold(1e5), scenario, epochs=5000)
    assert expected > 1.2
    assert [score.gap, threshold_row("", scenario, 1e5)["gap"]] == pytest.approx([expected] * 2, rel=1e-3)
    assert score.average_penalty == pytest.approx(exact.average_penalty, rel=1e-3)


def test_statistics_that_are_not_from_training_are_warned_of(tmp_path):
    trained_in = VecNormalize(make_sb3_env("staircase", 16))
    PPO("MlpPolicy", trained_in, n_steps=64, n_epochs=1).learn(1024).save(tmp_path / "model")
    model = PPO.load(tmp_path / "model")
    evaluate_in_env(model, trained_in, steps=200)
    (fresh := VecNormalize(make_sb3_env("staircase", 16))).reset()
    with pytest.warns(UserWarning, match="VecNormalize has no statistics from training"):
        evaluate_in_env(model, fresh, steps=200)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_function_behind_fresh_statistics_is_warned_of_and_they_stay(mode):
    envs = gym.make_vec("AoISampling-v0", 2, mode, wrappers=[gym.wrappers.NormalizeObservation])
    envs.reset(seed=0)
    with pytest.warns(UserWarning, match="NormalizeObservation has no statistics"):
        evaluate_in_env(lambda seen: -np.ones(2), envs, steps=200)
    assert envs.get_attr("obs_rms")[0].count < 2
    assert envs.get_attr("update_running_mean") == (True, True)
    envs.close()


@pytest.mark.parametrize("is_in_env", [False, True])
@pytest.mark.parametrize("beyond", [2000, 50_000])
def test_a_tail_that_the_run_hardly_meets_widens_the_interval_and_warns(beyond, is_in_env):
    assert list(outcomes(in_a_tail(2.3, beyond, 0.05, is_in_env), 2)) == [(True, True)] * 2


def test_a_heavy_tail_that_the_policy_handles_costs_no_precision():
    score = evaluate(Threshold(100), "heavy-forward")
    assert score.gap_error < 0.01 * score.gap


def test_a_rare_loss_is_drawn_on_purpose():
    scenario = STEADY.replace(loss=1e-6)
    with pytest.warns(UserWarning, match="too rare"):
        score = evaluate(lambda seen: 1000 * (1 - seen[:, 2]), scenario, seed=1, epochs=5000)
    assert score.gap < 1e-6 * 1000**2 / 2 / 1.5 < score.gap_error < 1


def test_memory_under_a_heavy_tail_is_warned_of():
    with pytest.warns(UserWarning, match="with memory"):
        evaluate(Alternating(), "heavy-forward", epochs=200)


def test_a_rare_state_is_warned_of_or_waited_for():
    assert list(outcomes(in_outages(1e-5, 5000), 3)) == [(True, True)] * 3
    assert list(outcomes(in_outages(1e-5, None), 1)) == [(True, False)]


def test_a_range_that_cannot_reach_the_optimum_is_named(tmp_path, kind_defaults):
    kind_defaults(scoring_steps=1000)
    envs = gym.make_vec("AoIMarkovShaped-v0", 4, scenario=STICKY)
    with pytest.warns(UserWarning, match=r"max_wait = 18\. .* about 3\d\.\d%|epochs met") as caught:
        evaluate_in_env(lambda seen: -np.ones(4), envs, steps=400)
    assert any("max_wait" in str(each.message) for each in caught)
    for max_wait in (1, 100):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = train("ppo", "default", out=tmp_path / str(max_wait), steps=256, max_wait=max_wait)
        assert any("max_wait" in str(each.message) for each in caught) == (max_wait == 1)
        assert (result["gap_within_max_wait"] > 0.1) == (max_wait == 1)


def test_a_fast_link_with_long_outages_is_scored():
    states = [{"forward": 0.005, "backward": 0.005, "loss": loss} for loss in (0.02, 1)]
    scenario = load_scenario("outages", states=states)
    score, exact = evaluate(Threshold(10), scenario), threshold_performance(scenario, 10)
    assert score.sampling_rate == pytest.approx(exact.sampling_rate, rel=2 * score.gap_error / score.gap)
    assert evaluate(Oracle(scenario), scenario, epochs=5000).gap < 1e-4


def test_steps_that_only_reset_are_not_counted():
    envs = gym.make_vec("AoISamplingShaped-v0", 8, scenario=STEADY)
    assert evaluate_in_env(lambda seen: -np.ones(8), envs, steps=4000).steps == pytest.approx(4000, abs=16)
