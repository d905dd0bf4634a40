import json

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Scenario, delays, penalties, solve
from aoi_gym.wrappers import VectorLearningWrapper
from aoi_gym.wrappers.fitted_tail import FittedTails
from aoi_gym.wrappers.pareto_tail import ParetoTailMean

SHAPED = "AoISamplingShaped-v0"
DRAWS = 200_000


def unseen_cost(forward, cost=np.square):
    (tails := FittedTails(cost)).add(forward, 0 * forward, len(forward))
    return tails.unseen_cost


def price_under_the_oracle(envs, seed, steps=DRAWS):
    task = envs.unwrapped
    threshold = solve(task.scenario).threshold
    envs.reset(seed=seed)
    for _ in range(steps // envs.num_envs):
        state = task.state
        envs.step(task.action_for(state.ack * np.maximum(threshold - state.age, 0)))
    return task.time_price


@pytest.mark.parametrize(
    ("draw", "second_moment"),
    [
        (lambda rng: rng.lognormal(0, 2.3, DRAWS), np.exp(2 * 2.3**2)),
        (lambda rng: 1e-6 * rng.lognormal(0, 2.3, DRAWS), 1e-12 * np.exp(2 * 2.3**2)),
        (lambda rng: 5 + rng.lognormal(0, 2.3, DRAWS), np.exp(2 * 2.3**2) + 10 * np.exp(2.3**2 / 2) + 25),
        (lambda rng: rng.weibull(0.2, DRAWS), 3_628_800),  # 10!
    ],
)
def test_the_fit_finds_what_the_sample_mean_misses(draw, second_moment):
    samples = [draw(np.random.default_rng(seed)) for seed in range(7)]
    plain = np.array([np.mean(sample**2) for sample in samples])
    assert plain + [unseen_cost(sample) for sample in samples] == pytest.approx(second_moment, rel=0.25)
    assert plain != pytest.approx(second_moment, rel=0.25)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.lognormal(0, 1, DRAWS) * np.where(rng.random(DRAWS) < 0.002, 300, 1),
        lambda rng: np.append(rng.lognormal(0, 1, DRAWS), 1e5),
        lambda rng: np.minimum(rng.lognormal(0, 2.3, DRAWS), 8000),
        lambda rng: rng.choice(rng.lognormal(0, 2.3, 20_000), DRAWS),
        lambda rng: rng.lognormal(0, 2.3, 500),
        lambda rng: np.append(rng.lognormal(0, 1, DRAWS), 1e45),
        lambda rng: np.zeros(DRAWS),
        lambda rng: np.ones(DRAWS),
    ],
    ids=["second mode", "outage", "timeout", "log", "too few", "beyond float32", "zero", "constant"],
)
def test_a_tail_that_does_not_fit_leaves_the_sample_mean(draw):
    assert unseen_cost(draw(np.random.default_rng(0))) == 0


@pytest.mark.parametrize("cost", [np.square, lambda delay: np.expm1(0.3 * delay)])
@pytest.mark.parametrize("shape", [0.5, 1, 3, 30])
def test_light_tails_are_all_but_unchanged(shape, cost):
    sample = np.random.default_rng(0).gamma(shape, 1, DRAWS)
    assert abs(unseen_cost(sample, cost)) < 0.03 * cost(sample).mean()


def test_a_penalty_that_outgrows_the_fit_keeps_the_sample_mean():
    sample = np.random.default_rng(0).lognormal(0, 1, DRAWS)
    assert unseen_cost(sample, np.expm1) == 0 != unseen_cost(sample)


@pytest.mark.parametrize("name", ["heavy-forward", "heavy-backward"])
@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_the_shaped_environment_prices_a_heavy_tail(name, mode):
    prices = {
        tail: [
            price_under_the_oracle(
                gym.make_vec(SHAPED, 1000, scenario=name, autoreset_mode=mode, **options), seed
            )
            for seed in range(3)
        ]
        for tail, options in {"default": {}, "none": {"tail": None}}.items()
    }
    best = solve(name).average_penalty
    assert prices["default"] == pytest.approx([best] * 3, rel=0.2)
    assert prices["none"] != pytest.approx([best] * 3, rel=0.2)


def test_a_callable_penalty_follows_the_fit_as_its_typed_twin_does():
    link = delays.LogNormal(2), delays.Constant(1), 0.2
    typed, bare = (
        price_under_the_oracle(gym.make_vec(SHAPED, 1000, scenario=Scenario(*link, penalty)), 0, 50_000)
        for penalty in (penalties.Power(0.5), np.sqrt)
    )
    assert bare == pytest.approx(typed, rel=1e-4)


def test_saved_prices_keep_the_fit():
    first, second = (gym.make_vec(SHAPED, 1000, scenario="heavy-forward", episode="continuing") for _ in "ab")
    price_under_the_oracle(first, 0, 50_000)
    second.set_price_state(json.loads(json.dumps(first.get_price_state())))
    assert price_under_the_oracle(second, 1, 20_000) == price_under_the_oracle(first, 1, 20_000)


def test_the_wrapper_keeps_its_pareto_tail_by_default():
    def price(**options):
        plain = gym.make_vec("AoISampling-v0", 1000, scenario="heavy-forward", time_price=0, sample_price=0)
        return price_under_the_oracle(VectorLearningWrapper(plain, **options), 0, 20_000)

    assert price() == price(tail="pareto") != price(tail="fitted")
    with pytest.raises(ValueError, match="choose from fitted, pareto"):
        price(tail=True)


def test_the_pareto_tail_beats_the_sample_mean_and_spares_light_tails():
    rng, errors = np.random.default_rng(0), []
    for _ in range(40):
        (mean := ParetoTailMean()).add(values := rng.lognormal(-8, 4, 50_000))
        errors.append(np.abs(np.log([mean.value, values.mean()])))
    corrected, plain = np.median(errors, axis=0)
    assert corrected < 0.8 * plain
    (mean := ParetoTailMean()).add(values := rng.exponential(1, 50_000))
    assert mean.value == pytest.approx(values.mean(), rel=1e-3)
