"""Tianshou's PPO, with its own collector and trainer."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic

from aoi_gym.agents import evaluate_in_env
from tests.ecosystem.truth import SCENARIO, SHAPED, assert_true_and_learned

N_ENVS, ROLLOUT = 32, 1024


def make():
    return gym.make(SHAPED, scenario=SCENARIO)


def body():
    return Net(state_shape=(4,), hidden_sizes=[64, 64], activation=torch.nn.Tanh)


def test_ppo():
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002 (Tianshou shuffles with it)
    actor = ContinuousActorProbabilistic(preprocess_net=body(), action_shape=(1,), unbounded=True)
    torch.nn.init.constant_(actor.sigma_param, -1.5)
    policy = ProbabilisticActorPolicy(
        actor=actor,
        dist_fn=lambda moments: torch.distributions.Independent(torch.distributions.Normal(*moments), 1),
        deterministic_eval=True,
        action_space=make().action_space,
        action_scaling=False,
    )
    critic = ContinuousCritic(preprocess_net=body())
    ppo = PPO(policy=policy, critic=critic, optim=AdamOptimizerFactory(lr=2e-3), gamma=1, ent_coef=0)
    envs = DummyVectorEnv([make] * N_ENVS)
    envs.seed(0)
    ppo.run_training(
        OnPolicyTrainerParams(
            training_collector=Collector(ppo, envs, VectorReplayBuffer(ROLLOUT, N_ENVS)),
            max_epochs=1,
            epoch_num_steps=16 * ROLLOUT,
            collection_step_num_env_steps=ROLLOUT,
            batch_size=512,
            update_step_num_repetitions=6,
            show_progress=False,
        )
    )
    score = evaluate_in_env(policy.compute_action, make(), steps=4000)
    assert_true_and_learned(score, lambda observations: actor(observations)[0][0].detach())
    with pytest.raises(ValueError, match="env must be an environment"):
        evaluate_in_env(policy.compute_action, envs)
