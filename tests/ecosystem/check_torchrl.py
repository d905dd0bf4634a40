"""TorchRL's `GymEnv`, single and with `num_envs`, and its PPO on the native vector environment."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from tensordict import TensorDict
from tensordict.nn import AddStateIndependentNormalScale, TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import ExplorationType, GymEnv, GymWrapper, check_env_specs, set_exploration_type
from torchrl.modules import MLP, IndependentNormal, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from aoi_gym.agents import evaluate_in_env
from tests.ecosystem.truth import IDS, PLAIN, SCENARIO, SHAPED, assert_true_and_learned, many_envs

BY_AGE = TensorDictModule(lambda observation: -observation[..., :1].tanh() / 2, ["observation"], ["action"])


def assert_as_in_gymnasium(rollout, env):
    env.reset(seed=0)
    env.reset()  # TorchRL resets once to seed, and again to roll out
    rewards = [env.step(action)[1] for action in np.moveaxis(rollout["action"].numpy(), -2, 0)]
    assert rollout["next", "reward"][..., 0].numpy() == pytest.approx(np.transpose(rewards), rel=1e-5)


@pytest.mark.parametrize("name", IDS)
def test_a_single_environment(name):
    check_env_specs(GymEnv(f"aoi_gym:{name}"))
    env, twin = (make(name, episode="continuing") for make in (GymEnv, gym.make))
    env.set_seed(0)
    assert_as_in_gymnasium(env.rollout(50, BY_AGE), twin)


def test_num_envs():
    env = GymEnv(PLAIN, num_envs=2, scenario=SCENARIO)
    env.set_seed(0)
    rollout = env.rollout(50, BY_AGE)
    env.close()
    assert_as_in_gymnasium(rollout, gym.make_vec(PLAIN, 2, "sync", scenario=SCENARIO))


def test_num_envs_passes_off_resets_as_steps():
    """Why the manual prefers `GymWrapper`. When this fails, TorchRL has mended it."""
    env = GymEnv(SHAPED, num_envs=2, scenario=SCENARIO)
    env.set_seed(0)
    rollout = env.rollout(100, BY_AGE, break_when_any_done=False)
    env.close()
    is_over = rollout["next", "done"][:, :-1]
    only_resets = is_over & ~is_over.all(dim=0)  # when all end together, TorchRL resets them itself
    assert only_resets.sum() > 10
    assert not rollout["next", "reward"][:, 1:][only_resets].any()


def test_ppo_on_the_native_vector_environment():
    torch.manual_seed(0)
    env = GymWrapper(gym.make_vec(SHAPED, 256, scenario=SCENARIO, autoreset_mode="Disabled"))
    env.set_seed(0)
    mean = MLP(4, 1, num_cells=[64, 64])
    network = torch.nn.Sequential(mean, AddStateIndependentNormalScale(1, init_value=-1.5))
    actor = ProbabilisticActor(
        TensorDictModule(network, ["observation"], ["loc", "scale"]),
        ["loc", "scale"],
        distribution_class=IndependentNormal,
        return_log_prob=True,
    )
    critic = ValueOperator(MLP(4, 1, num_cells=[64, 64]))
    advantage = GAE(gamma=1.0, lmbda=0.8, value_network=critic)
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=True, loss_critic_type="l2")
    optimizer = torch.optim.Adam(loss.parameters(), 2e-3)
    for batch in Collector(env, actor, frames_per_batch=2048, total_frames=20 * 2048):
        with torch.no_grad():
            steps = advantage(batch).reshape(-1)
        for _ in range(6):
            losses = loss(steps)
            optimizer.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"]).backward()
            optimizer.step()

    @torch.no_grad()
    def act(observations):
        with set_exploration_type(ExplorationType.DETERMINISTIC):
            return actor(TensorDict(observation=observations, batch_size=len(observations)))["action"]

    score = evaluate_in_env(act, many_envs())
    assert_true_and_learned(score, lambda observations: mean(torch.as_tensor(observations)).detach())
