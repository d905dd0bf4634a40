import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from aoi_gym import Trace
from aoi_gym.agents import evaluate
from aoi_gym.train import GapCallback, make_sb3_env


def ppo(env):
    return PPO("MlpPolicy", env, n_steps=8, batch_size=256, n_epochs=2, learning_rate=0.01, seed=0)


def test_logs_the_gap_keeps_the_best_and_leaves_training_alone(tmp_path):
    watched, unwatched = ppo(make_sb3_env("default", 32)), ppo(make_sb3_env("default", 32))
    watched.set_logger(configure(str(tmp_path), ["csv"]))
    for model, callback in (
        (watched, gaps := GapCallback(None, 512, tmp_path, epochs=500)),
        (unwatched, None),
    ):
        model.set_random_seed(0)
        model.learn(2048, callback)
    assert [step for step, _ in gaps.history] == [512, 1024, 1536, 2048]
    assert gaps.best.gap == min(score.gap for _, score in gaps.history)
    assert evaluate(PPO.load(tmp_path / "best_model.zip"), watched.env, epochs=500) == gaps.best
    assert str(gaps.best.gap) in (tmp_path / "progress.csv").read_text()
    assert watched.policy.parameters_to_vector().tolist() == unwatched.policy.parameters_to_vector().tolist()


@pytest.mark.parametrize("is_separate", [False, True])
def test_the_best_model_comes_with_its_statistics(is_separate, tmp_path):
    def make():
        return make_sb3_env("staircase", 32)

    gaps = GapCallback(VecNormalize(make()) if is_separate else None, 256, tmp_path, epochs=500)
    ppo(VecNormalize(make())).learn(768, gaps)
    env = VecNormalize.load(tmp_path / "best_vecnormalize.pkl", make())
    assert evaluate(PPO.load(tmp_path / "best_model.zip"), env, epochs=500) == gaps.best


def test_off_policy_and_refusals():
    model = SAC("MlpPolicy", gym.make("AoISamplingShaped-v0"), learning_starts=1000)
    model.learn(50, gaps := GapCallback(eval_freq=20, epochs=100))
    assert [step for step, _ in gaps.history] == [20, 40, 50]
    with pytest.raises(ValueError, match="not one of aoi-gym's"):
        PPO("MlpPolicy", "CartPole-v1").learn(1, GapCallback())
    with pytest.raises(ValueError, match="wrapped in the same way"):
        ppo(VecNormalize(make_sb3_env("default", 32))).learn(256, GapCallback(make_sb3_env()))


def test_make_sb3_env_is_the_shaped_vector_env():
    env = VecMonitor(make_sb3_env("outages", 4, seed=3, time_price=7))
    twin = gym.make_vec("AoIMarkovShaped-v0", 4, autoreset_mode="SameStep", time_price=7)
    assert env.reset().tolist() == twin.reset(seed=3)[0].tolist()
    _, rewards, done, infos = env.step(actions := np.zeros((4, 1), np.float32))
    _, expected, terminated, _, info = twin.step(actions)
    assert rewards == pytest.approx(expected)
    assert (done.tolist(), [each["cost"] for each in infos]) == (terminated.tolist(), info["cost"].tolist())
    assert infos[int(done.argmax())]["terminal_observation"].tolist() == info["final_obs"][done][0].tolist()
    assert env.get_attr("time_price") == [7] * 4
    assert env.env_method("get_price_state", indices=0) == [twin.get_price_state()]


def test_make_sb3_env_shows_the_shaped_envs_attributes():
    env = make_sb3_env("default", 2)
    assert env.get_attr("observation_space") == [env.observation_space] * 2
    assert env.get_attr("get_price_state")[0]()["time_price"] == env.get_attr("time_price")[1]
    with pytest.raises(ValueError, match="write n_envs"):
        make_sb3_env("default", num_envs=2)


LOG = Trace(np.arange(50.0) * 10, np.full(50, 3.0), np.full(50, 1.0), np.zeros(50, bool))


def test_what_would_stop_an_evaluation_is_refused_before_training(tmp_path):
    (tmp_path / "file").touch()
    for env, callback, error, message in (
        (make_sb3_env(trace=LOG), GapCallback(), ValueError, "no exact optimum"),
        (make_sb3_env(), GapCallback(make_sb3_env("outages")), ValueError, "other observation"),
        (VecNormalize(make_sb3_env()), GapCallback(make_sb3_env()), ValueError, "wrapped in the same way"),
        (make_sb3_env(), GapCallback(None, 10_000, tmp_path / "file"), FileExistsError, "file"),
    ):
        model = PPO("MlpPolicy", env, n_steps=64)
        with pytest.raises(error, match=message):
            model.learn(128, callback)
        assert model.num_timesteps == 0


@pytest.mark.parametrize("scenario", [(), ("default",), ("fading",)])
def test_make_sb3_env_on_a_log_has_the_scenario_of_gym_make(scenario):
    expected = gym.make("AoISampling-v0", trace=LOG, scenario=next(iter(scenario), None)).unwrapped.scenario
    assert make_sb3_env(*scenario, trace=LOG).get_attr("scenario") == [expected]
