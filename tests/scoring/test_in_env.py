"""No wrapper may lead to a wrong score: the true one, or a refusal."""

import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from scipy import stats
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecMonitor, VecNormalize

from aoi_gym import load_scenario, solve, threshold_performance
from aoi_gym.agents import Oracle, Threshold, ZeroWait, evaluate, evaluate_in_env
from aoi_gym.train import GapCallback, make_sb3_env
from aoi_gym.wrappers import LearningWrapper

ID, SHAPED = "AoISampling-v0", "AoISamplingShaped-v0"
THRESHOLD = 7.0
GAP = threshold_performance("default", THRESHOLD).average_penalty / solve("default").average_penalty - 1
action_for = gym.make(ID).unwrapped.action_for


def act(observations):
    return action_for(np.maximum(THRESHOLD - observations[..., 0], 0) * np.round(observations[..., 2]))


def assert_true_gap(score):
    assert score.gap_error < 0.1 * GAP
    assert score.gap == pytest.approx(GAP, abs=2 * score.gap_error)


def logarithmic():
    return wrappers.TransformObservation(env := gym.make(ID), np.log1p, env.observation_space)


def through_log(observation):
    return act(
        np.column_stack([np.expm1(np.atleast_2d(observation)[:, :2]), np.atleast_2d(observation)[:, 2] > 0])
    )


@pytest.mark.parametrize(
    ("make", "policy"),
    [
        (lambda: gym.make(ID), act),
        (lambda: gym.make(ID, episode="epoch"), act),
        (lambda: gym.make(ID, max_episode_steps=1), act),
        (
            lambda: wrappers.RescaleAction(gym.make(ID), np.float32(0), np.float32(1)),
            lambda seen: (act(seen) + 1) / 2,
        ),
        (logarithmic, through_log),
        (lambda: wrappers.FrameStackObservation(gym.make(ID), 3), lambda seen: act(seen[-1])),
        (lambda: gym.make_vec(ID, 30, episode="epoch"), act),
        (lambda: gym.make_vec(ID, 30, max_episode_steps=2), act),
        (lambda: gym.make_vec(ID, 30, episode="epoch", autoreset_mode="SameStep"), act),
        (lambda: gym.make_vec(ID, 30, max_episode_steps=2, autoreset_mode="Disabled"), act),
        (lambda: wrappers.vector.RecordEpisodeStatistics(gym.make_vec(ID, 3, "sync", episode="epoch")), act),
        (lambda: gym.make_vec(ID, 2, "async"), act),
        (lambda: VecFrameStack(DummyVecEnv([lambda: gym.make(ID)] * 3), 2), lambda seen: act(seen[:, 3:])),
    ],
)
def test_the_true_gap_through_any_wrappers(make, policy):
    env = make()
    assert_true_gap(evaluate_in_env(policy, env, steps=3000))
    env.close()


def test_a_short_time_limit_does_not_hide_the_steps_after_a_loss():
    def dawdler(observation):
        return action_for(5.0 * (1 - observation[2]))

    score = evaluate_in_env(dawdler, gym.make(ID, max_episode_steps=1), steps=3000)
    assert score.wait_after_nack == pytest.approx(5)
    assert score.sampling_rate == pytest.approx(1 / (2 * np.exp(1.5**2 / 2) + 0.2 * 5), rel=0.03)


class Counting:
    """Recurrent: it waits 1 for each step since its episode began."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        state = np.where(episode_start, 0, 0 if state is None else state + 1)
        return gym.make(ID, scenario="constant", time_price=0).unwrapped.action_for(state), state


@pytest.mark.parametrize(
    "make",
    [
        gym.make,
        lambda *a, **k: gym.make_vec(*a, 2, **k),
        lambda *a, **k: DummyVecEnv([lambda: gym.make(*a, **k)]),
    ],
)
def test_a_recurrent_policy_keeps_its_state_until_its_episode_ends(make):
    env = make(ID, scenario="constant", loss=0, max_episode_steps=4)
    for score in (evaluate_in_env(Counting(), env, steps=200), evaluate(Counting(), env, epochs=200)):
        assert 1 / score.sampling_rate == pytest.approx(3 + 1.5, abs=0.03)


def test_an_object_with_only_predict_is_scored_in_its_env_and_refused_without():
    env = LearningWrapper(gym.make(ID, time_price=0, episode="epoch"))
    scale = env.unwrapped.scales.time

    class Policy:
        def predict(self, seen):
            return act(np.array([np.expm1((seen[0] + 1) / 2) * scale / 2, 0, seen[2] > 0]))

    assert_true_gap(evaluate(Policy(), env, epochs=3000))
    with pytest.raises(ValueError, match="cannot be sure"):
        evaluate(Policy(), "default")


def small_model(env):
    return PPO("MlpPolicy", env, n_steps=64, n_epochs=2, learning_rate=0.01, seed=0).learn(128)


def test_a_model_behind_vec_normalize(tmp_path):
    env = VecNormalize(DummyVecEnv([lambda: gym.make(ID)] * 4))
    model = small_model(env)
    model.save(tmp_path / "model")
    statistics, reloaded = copy.deepcopy(env.obs_rms), PPO.load(tmp_path / "model")

    def waits(observations):
        return gym.make(ID).unwrapped.wait_for(
            model.predict(env.normalize_obs(observations), deterministic=True)[0]
        )

    truth = evaluate(waits, epochs=20_000)
    for score in (evaluate(reloaded, env, epochs=2000), evaluate(model, epochs=2000)):
        assert score.gap == pytest.approx(truth.gap, abs=2 * (score.gap_error + truth.gap_error))
    assert (env.obs_rms.mean.tolist(), env.training) == (statistics.mean.tolist(), True)
    assert model._last_original_obs.tolist() == env.get_original_obs().tolist()
    for agent, scenario in ((reloaded, "default"), (model, "paper")):
        with pytest.raises(ValueError, match="cannot be sure"):
            evaluate(agent, scenario)
    with pytest.warns(UserWarning, match="which this environment lacks"):
        evaluate(model, gym.make(ID), epochs=10)
    with pytest.warns(UserWarning, match="no statistics"):
        evaluate_in_env(reloaded, VecNormalize(DummyVecEnv([lambda: gym.make(ID)])), steps=1)


def test_the_env_that_is_passed_wins():
    model = small_model(gym.make(ID, scenario="constant", loss=0, max_wait=100))
    other = gym.make(ID, scenario="constant", loss=0, max_wait=5)
    wait = other.unwrapped.wait_for(model.predict(other.reset()[0], deterministic=True)[0])
    with pytest.warns(UserWarning, match="another max_wait"):
        assert evaluate(model, other, epochs=10).sampling_rate == pytest.approx(1 / (3 + wait), rel=1e-5)
    with pytest.warns(UserWarning, match="another max_wait"):
        assert evaluate_in_env(model.predict, other, steps=1).sampling_rate == pytest.approx(1 / (3 + wait))
    with pytest.raises(ValueError, match="other observation or action spaces"):
        evaluate(model, wrappers.RescaleAction(other, np.float32(0), np.float32(1)))


def test_both_ways_of_scoring_agree_on_a_model_that_reads_the_extra_age():
    model = PPO("MlpPolicy", env := make_sb3_env("paper", 200), n_steps=8, batch_size=1600, seed=0)
    model.policy.mlp_extractor.policy_net[0].weight.data[:, 3] *= 10
    model.policy.action_net.weight.data *= 30
    direct, played = evaluate(model, "paper", epochs=10_000), evaluate_in_env(model, env, steps=50_000)
    assert played.gap == pytest.approx(direct.gap, abs=1.5 * (played.gap_error + direct.gap_error))
    assert played.wait_after_nack == pytest.approx(direct.wait_after_nack, rel=0.03)


@pytest.mark.parametrize("make", [gym.make, lambda *a, **k: gym.make_vec(*a, 8, **k)])
def test_prices_stay_as_they_were_and_our_agents_need_no_unwrapping(make):
    env = make(SHAPED, scenario="rate-limited")
    env.reset(seed=0)
    for _ in range(300):
        env.step(np.zeros(env.action_space.shape))
    owner = env if isinstance(env, gym.vector.VectorEnv) else env.env
    before = owner.get_price_state()
    assert evaluate_in_env(Oracle(env), env, steps=1000).gap < 1e-9
    assert evaluate_in_env(ZeroWait(), env, steps=1000).gap > 1
    assert owner.get_price_state() == before


def test_likely_slips_are_warned_of():
    with pytest.warns(UserWarning, match="made for another scenario"):
        evaluate(Oracle("staircase"), epochs=10)
    with pytest.warns(UserWarning, match="if it gives actions"):
        evaluate(lambda seen: np.zeros(len(seen)), gym.make(SHAPED), epochs=10)
    with warnings.catch_warnings(action="error"):
        evaluate(Oracle(), epochs=10)
        evaluate(Oracle("staircase"), "default", epochs=10)
        evaluate(lambda seen: np.zeros(len(seen)), gym.make(ID), epochs=10)


def test_each_scoring_has_its_seed_and_training_gets_no_replay_of_it():
    env, ages = gym.make(ID), []
    env.reset(seed=5)
    scores = []
    for seed in (0, 0, 1):
        scores.append(evaluate_in_env(act, env, seed, steps=200))
        ages.append(env.step([0.0])[0][0])
    assert scores[0] == scores[1] != scores[2]
    assert len(set(ages)) == 3


@pytest.mark.parametrize(
    ("policy", "make", "message"),
    [
        (act, lambda: "default", "must be an environment"),
        (act, lambda: gym.make("CartPole-v1"), "not one of aoi-gym's"),
        (
            act,
            lambda: DummyVecEnv([lambda: gym.make(ID), lambda: gym.make(ID, loss=0.5)]),
            "different scenarios",
        ),
        (lambda seen: 0.0, lambda: gym.make_vec(ID, 4), "take and return a batch"),
        (lambda seen: np.nan, lambda: gym.make(ID), "NaN"),
        (Threshold(3), logarithmic, "use evaluate"),
        ("ppo", lambda: gym.make(ID), "needs predict"),
    ],
)
def test_refusals(policy, make, message):
    with pytest.raises(ValueError, match=message):
        evaluate_in_env(policy, make())


class AlwaysWaits:
    def wait(self, observations):
        return np.ones(len(observations))


STICKY = {
    "penalty": "linear",
    "transitions": [[0.998, 0.002], [0.01, 0.99]],
    "states": [
        {"forward": "exponential:1", "backward": 0.2, "loss": 0.05},
        {"forward": "exponential:5", "backward": 2, "loss": 0.3},
    ],
}


@pytest.mark.parametrize("scenario", [load_scenario("default", loss=0.98), STICKY], ids=["lossy", "sticky"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_long_epochs_on_many_envs_are_played_to_their_ends(scenario, mode):
    name = "AoIMarkovShaped-v0" if scenario is STICKY else SHAPED
    score = evaluate_in_env(AlwaysWaits(), gym.make_vec(name, 1024, scenario=scenario, autoreset_mode=mode))
    true = evaluate(AlwaysWaits(), scenario)
    assert score.gap_error < 0.2 * true.gap
    assert score.gap == pytest.approx(true.gap, abs=1.5 * score.gap_error + true.gap_error)


def test_an_epoch_too_long_to_wait_for_is_refused(monkeypatch):
    monkeypatch.setattr("aoi_gym.scoring.in_env._OVERTIME", 0)
    envs = gym.make_vec(ID, 64, scenario=load_scenario("default", loss=0.999))
    with pytest.raises(ValueError, match="cutting it short would bias"):
        evaluate_in_env(ZeroWait(), envs, steps=100)
    assert envs.unwrapped.recording is None


def test_a_wrapper_of_training_that_is_left_out_is_warned_of():
    model = PPO("MlpPolicy", logarithmic())
    for score in (evaluate, lambda *given, epochs: evaluate_in_env(*given, steps=epochs)):
        with pytest.warns(UserWarning, match="behind TransformObservation, which this environment lacks"):
            score(model, gym.make(ID), epochs=10)
        with warnings.catch_warnings(action="error"):
            score(model, logarithmic(), epochs=10)


def test_envs_of_different_scenarios_have_no_one_score_or_oracle():
    mixed = gym.vector.SyncVectorEnv([lambda: gym.make(ID), lambda: gym.make(ID, scenario="paper")])
    for use in (lambda: evaluate(ZeroWait(), mixed), lambda: Oracle(mixed)):
        with pytest.raises(ValueError, match="different scenarios"):
            use()


@pytest.mark.parametrize(
    "parts",
    [lambda x: {"penalty": lambda age: age**x}, lambda x: {"forward": stats.expon(scale=x)}],
    ids=["callable", "scipy"],
)
def test_envs_that_each_make_their_own_callable_or_distribution_hold_one_scenario(parts):
    def envs(*values):
        return gym.vector.SyncVectorEnv([lambda x=x: gym.make(ID, **parts(x)) for x in values])

    alone = evaluate(ZeroWait(), gym.make(ID, **parts(0.5)), epochs=50)
    assert evaluate(ZeroWait(), envs(0.5, 0.5), epochs=50) == alone
    with pytest.raises(ValueError, match="different scenarios"):
        evaluate(ZeroWait(), envs(0.5, 0.6), epochs=50)


def test_a_function_may_pass_on_what_predict_returns():
    assert_true_gap(evaluate_in_env(lambda seen: (act(seen), None), gym.make_vec(ID, 2)))
    with pytest.raises(ValueError, match="give the model itself"):
        evaluate_in_env(lambda seen: (act(seen), [0.0]), gym.make_vec(ID, 2))


def test_scoring_in_the_training_env_stays_out_of_its_monitor_file(tmp_path):
    env = VecMonitor(VecNormalize(make_sb3_env(n_envs=8)), str(tmp_path))
    PPO("MlpPolicy", env, n_steps=16, n_epochs=1).learn(256, GapCallback(eval_freq=100, epochs=100))
    lengths = np.loadtxt(tmp_path / "monitor.csv", delimiter=",", skiprows=2)[:, 1]
    assert 200 < lengths.sum() <= 256
