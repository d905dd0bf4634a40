import copy
import doctest
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from aoi_gym import SCENARIOS, delays, penalties, solve
from aoi_gym.envs import single
from tests.scenarios import EVERY_PENALTY, LIGHT, kind

ID = "AoISampling-v0"


def trajectory(env, steps=600):
    rows = []
    for action in np.linspace(-1, 0.3, steps, dtype=np.float32):
        observation, reward, *_ = env.step(action[None])
        rows.append([*observation, reward])
    return rows


@pytest.mark.parametrize(
    "options",
    [{}, {"scenario": "rate-limited", "episode": "epoch"}, {"scenario": "staircase", "reward": "expected"}],
)
def test_gymnasium_checker_passes_with_warnings_as_errors(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID, **options).unwrapped)


def test_docstring_example():
    assert doctest.testmod(single) == (0, 5)


def test_one_seed_gives_one_trajectory():
    env, runs = gym.make(ID), []
    for seed in (3, 3, 4):
        env.reset(seed=seed)
        runs.append(trajectory(env))
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("penalty", EVERY_PENALTY[::2] + EVERY_PENALTY[-2:-1], ids=kind)
def test_copies_go_on_identically_mid_episode(penalty):
    env = gym.make(ID, scenario=LIGHT, penalty=penalty, time_price=1)
    env.reset(seed=0)
    trajectory(env, 7)
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    assert trajectory(copies[0]) == trajectory(copies[1]) == trajectory(env)


@pytest.mark.parametrize("scenario", ["paper", LIGHT])
def test_spec_survives_json(scenario):
    env = gym.make(ID, scenario=scenario, forward={"kind": "gamma", "shape": 2, "scale": 1}, max_rate=0.1)
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    for each in (env, twin):
        each.reset(seed=0)
    assert trajectory(env) == trajectory(twin)


def test_episodes_end():
    env = gym.make(ID)
    env.reset(seed=0)
    ends = [env.step([0.0])[2:4] for _ in range(1000)]
    assert ends == [(False, False)] * 999 + [(False, True)]
    env = gym.make(ID, scenario="paper", episode="epoch")
    env.reset(seed=0)
    steps = [env.unwrapped.step([0.0]) for _ in range(50)]
    assert [step[2] for step in steps] == [step[0][2] == 1 for step in steps]
    assert {type(step[2]) for step in steps} == {bool}


@pytest.mark.parametrize("name", SCENARIOS)
def test_action_map(name):
    env = gym.make(ID, scenario=name, time_price=0, sample_price=0).unwrapped
    actions = np.linspace(-1, 1, 201)[:, None]
    waits = env.wait_for(actions)
    assert waits == pytest.approx([env.wait_for(action) for action in actions], rel=1e-12)
    assert not waits[:51].any()
    assert (np.diff(waits[50:]) > 0).all()
    assert waits[-1] == pytest.approx(env.max_wait)
    assert env.wait_for(env.action_for(waits)) == pytest.approx(waits, rel=1e-5)
    assert env.action_for(waits[:, None]).shape == (201, 1)
    assert env.max_wait > 2 * solve(name).threshold


def test_out_of_range_actions_are_clipped():
    env = gym.make(ID, max_wait=7)
    env.reset(seed=0)
    assert [env.step(action)[4]["wait"] for action in (np.float32([1e30]), [-9], 2)] == [7, 0, 7]


@pytest.mark.parametrize("action", [np.float32([np.nan]), [np.inf], [0.1, 0.2], None])
def test_a_bad_action_is_refused_and_loses_nothing(action):
    env, twin = gym.make(ID), gym.make(ID)
    for each in (env, twin):
        each.reset(seed=0)
        each.step([0.0])
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    assert trajectory(env, 5) == trajectory(twin, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "defualt"}, "did you mean 'default'"),
        ({"maxrate": 1}, "did you mean 'max_rate'"),
        ({"reward": "expect"}, "did you mean 'expected'"),
        ({"episode": "epochs"}, "did you mean 'epoch'"),
        ({"max_wait": 0}, "max_wait must be positive"),
        ({"time_price": np.nan}, "time_price must be a finite number"),
        ({"timeout": 5}, "applies to a trace"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **options)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_overflow_is_an_error_and_not_a_nan():
    env = gym.make(ID, scenario="constant", penalty=penalties.Exponential(0.1), max_wait=1e5)
    env.reset(seed=0)
    with pytest.raises(OverflowError, match="lower max_wait"):
        env.step([1.0])


def test_prices():
    env, optimum = gym.make(ID, scenario="rate-limited").unwrapped, solve("rate-limited")
    assert (env.time_price, env.sample_price) == (optimum.average_penalty, optimum.sample_price)
    env.set_prices(time_price=0)
    env.reset(seed=0)
    _, reward, _, _, info = env.step([0.0])
    assert reward == pytest.approx(-info["penalty"] - optimum.sample_price * info["cost"])


def test_rendering_shows_waits_samples_deliveries_and_losses():
    def pixels(loss, action):
        env = gym.make(
            ID, scenario="constant", loss=loss, backward=delays.Constant(1), render_mode="rgb_array"
        )
        env.reset(seed=0)
        for _ in range(12):
            env.step([action])
        plot = env.render()[45:].astype(int)  # below the legend
        colours = [(249, 230, 183), (0, 114, 178), (0, 158, 115), (213, 94, 0)]
        return [(np.abs(plot - colour).sum(axis=2) < 6).sum() > 20 for colour in colours]

    assert pixels(0.5, 0.0) == [True, True, True, True]
    assert pixels(0.0, -1.0) == [False, True, True, False]
