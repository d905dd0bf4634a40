"""sb3-contrib's learners, with and without a recurrent state."""

import numpy as np
import pytest
import torch
from sb3_contrib import TRPO, RecurrentPPO

from aoi_gym.agents import evaluate, evaluate_in_env
from aoi_gym.train import GapCallback, make_sb3_env
from tests.ecosystem.truth import SCENARIO, assert_true_and_learned

EPISODE, N_ENVS = 25, 64  # short episodes, so that a state kept past the end of one would show


def test_trpo():
    env, callback = make_sb3_env(SCENARIO, 256), GapCallback(eval_freq=20_000)
    model = TRPO(
        "MlpPolicy",
        env,
        n_steps=8,
        batch_size=1024,
        gamma=1,
        n_critic_updates=4,
        target_kl=0.03,
        policy_kwargs={"log_std_init": -1.5},
        seed=0,
    ).learn(40_000, callback)
    score = evaluate(model, env, epochs=20_000)
    assert_true_and_learned(score, lambda observations: model.predict(observations, deterministic=True)[0])
    assert callback.history[-1][1].gap == pytest.approx(score.gap, rel=0.2)


def hidden_link():
    return make_sb3_env("handover", N_ENVS, hide_state=True, max_episode_steps=EPISODE)


def by_hand(policy, forgets_every):
    """The actor's layers in a loop that carries the LSTM's state itself."""
    state, steps = None, 0

    @torch.no_grad()
    def act(observations):
        nonlocal state, steps
        state, steps = state if steps % forgets_every else None, steps + 1
        output, state = policy.lstm_actor(torch.as_tensor(observations)[None], state)
        return policy.action_net(policy.mlp_extractor.forward_actor(output[0])).clamp(-1, 1)

    return act


@pytest.fixture(scope="module")
def recurrent():
    return RecurrentPPO(
        "MlpLstmPolicy",
        hidden_link(),
        n_steps=16,
        batch_size=512,
        n_epochs=2,
        learning_rate=3e-3,
        policy_kwargs={"lstm_hidden_size": 16, "log_std_init": -1.5},
        seed=0,
    ).learn(8192)


def test_recurrent_ppo_is_scored_with_its_state(recurrent):
    def gap(policy):
        return evaluate_in_env(policy, hidden_link(), steps=6400).gap

    carried, dropped, never_dropped = (gap(by_hand(recurrent.policy, n)) for n in (EPISODE, 1, 10**9))
    assert gap(recurrent) == pytest.approx(carried, rel=1e-5)
    assert not np.isclose([dropped, never_dropped], carried, rtol=1e-4).any()


def test_a_reloaded_recurrent_ppo_needs_its_environment(recurrent, tmp_path):
    recurrent.save(tmp_path / "model")
    model = RecurrentPPO.load(tmp_path / "model")
    score = evaluate(model, hidden_link(), epochs=5000)
    assert score.is_bound
    expected = evaluate(recurrent, "handover", epochs=5000)
    assert score.gap == pytest.approx(expected.gap, abs=score.gap_error)
    with pytest.raises(ValueError, match="evaluate_in_env"):
        evaluate(model, "handover")
