"""Does memory help when a link's state is hidden? PPO beside sb3-contrib's RecurrentPPO on `handover`.

python -m benchmarks.memory; it needs `pip install sb3-contrib`, and takes about eight minutes.
"""

import statistics
import time
from typing import Any

import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from aoi_gym.agents import Evaluation, evaluate_in_env
from aoi_gym.problems.catalogue import load_scenario
from aoi_gym.train import make_sb3_env
from aoi_gym.train.job import Job

SEEDS = (0, 1, 2)  # the settings were chosen on seed 100
STEPS = 2**21  # whole rollouts, and about what `aoi-gym train` takes on a Markov link
LEARNERS = {"PPO": (PPO, "MlpPolicy"), "RecurrentPPO": (RecurrentPPO, "MlpLstmPolicy")}
_LSTM_SIZE = 16  # ample for a belief over three states
_DECAY_ENDS = 0.7  # of training, as in `aoi-gym train`


class NoiseDecay(BaseCallback):
    def __init__(self, first: float, last: float, steps: int):
        super().__init__()
        self.first, self.last, self.steps = first, last, steps

    def _on_rollout_start(self) -> None:
        share = min(self.model.num_timesteps / (_DECAY_ENDS * self.steps), 1)
        self.model.policy.log_std.data.clamp_(max=self.first + share * (self.last - self.first))

    def _on_step(self) -> bool:
        return True


def train_and_score(learner: str, seed: int, steps: int = STEPS) -> Evaluation:
    settings = Job("ppo", load_scenario("handover"), seed, steps, hide_state=True).settings
    env = make_sb3_env("handover", settings["n_envs"], hide_state=True, memory=settings["price_memory"])
    algorithm, policy = LEARNERS[learner]
    network: dict[str, Any] = {"net_arch": list(settings["net_arch"]), "activation_fn": torch.nn.ReLU}
    if algorithm is RecurrentPPO:
        network["lstm_hidden_size"] = _LSTM_SIZE
    shared = ("n_steps", "batch_size", "n_epochs", "gamma", "gae_lambda", "clip_range", "ent_coef")
    model = algorithm(
        policy,
        env,
        learning_rate=lambda left: settings["learning_rate"] * left ** settings["learning_rate_power"],
        policy_kwargs=network | {"log_std_init": settings["log_std_init"]},
        seed=seed,
        device="cpu",
        **{name: settings[name] for name in shared},
    )
    if algorithm is RecurrentPPO:
        # PyTorch's small first weights would all but hide the observation from the layers after the LSTM.
        for lstm in (model.policy.lstm_actor, model.policy.lstm_critic):
            torch.nn.init.normal_(lstm.weight_ih_l0)
    model.learn(steps, NoiseDecay(settings["log_std_init"], settings["log_std_final"], steps))
    return evaluate_in_env(model, make_sb3_env("handover", 256, hide_state=True), steps=256_000)


def main() -> None:
    torch.set_num_threads(1)
    print(f"Gap to the bound in %, with its 95% interval, after {STEPS:,} steps\n")
    print(f"| Learner | {' | '.join(f'Seed {seed}' for seed in SEEDS)} | Median | CPU seconds a run |")
    print("|---" * (len(SEEDS) + 3) + "|")
    for learner in LEARNERS:
        started = time.process_time()
        scores = [train_and_score(learner, seed) for seed in SEEDS]
        gaps = " | ".join(f"{100 * score.gap:.2f} ± {100 * score.gap_error:.2f}" for score in scores)
        median = statistics.median(score.gap for score in scores)
        seconds = (time.process_time() - started) / len(SEEDS)
        print(f"| {learner} | {gaps} | **{100 * median:.2f}** | {seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
