"""`set_attr` on the vector environments, whose attributes are shared."""

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym.train import make_sb3_env

ID, SHAPED = "AoISampling-v0", "AoISamplingShaped-v0"


@pytest.fixture(params=[ID, SHAPED])
def envs(request):
    return gym.make_vec(request.param, 2, scenario="rate-limited")


@pytest.mark.parametrize("name", ["note", "search_space", "time_price", "sample_price"])
def test_what_was_set_is_read_back(envs, name):
    for values, expected in ((3, 3), ([4, 4.0], 4), ((5, 5), 5)):
        envs.set_attr(name, values)
        assert envs.get_attr(name) == (expected, expected)


def test_bad_values_are_refused_and_change_nothing(envs):
    before = envs.get_attr("time_price")
    for values in ([1, 2], [1], [1, 1, 1], [], [np.zeros(2), np.ones(2)]):
        with pytest.raises(ValueError, match="share their attributes"):
            envs.set_attr("time_price", values)
    with pytest.raises(ValueError, match="finite number"):
        envs.set_attr("time_price", None)
    with pytest.raises(ValueError, match="with a wrapper"):
        envs.set_attr("observation_space", envs.single_action_space)
    assert envs.get_attr("time_price") == before


def test_prices_reach_the_reward():
    envs = gym.make_vec(ID, 2, scenario="rate-limited")
    envs.set_attr("time_price", 2)
    envs.set_attr("sample_price", 3)
    envs.reset(seed=0)
    _, rewards, _, _, info = envs.step(np.zeros((2, 1)))
    assert rewards == pytest.approx(2 * info["duration"] - info["penalty"] - 3 * info["cost"])


@pytest.mark.parametrize("learn_prices", [True, False, "time"])
def test_prices_outlast_the_next_update(learn_prices):
    envs = make_sb3_env("rate-limited", 256, learn_prices=learn_prices, seed=0)
    envs.set_attr("time_price", 500)
    envs.set_attr("sample_price", 9000)
    envs.reset()
    envs.step(np.zeros((256, 1)))
    assert envs.get_attr("time_price", 0) + envs.get_attr("sample_price", 0) == pytest.approx(
        [500, 9000], rel=0.05
    )


def test_stable_baselines_takes_a_list_as_one_value_for_all():
    envs = make_sb3_env("constant", 2)
    envs.set_attr("note", [1, 2], indices=[0, 1])
    with pytest.raises(ValueError, match="without indices"):
        envs.set_attr("note", 3, indices=0)
    assert envs.get_attr("note") == [[1, 2], [1, 2]]
