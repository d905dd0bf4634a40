"""Follow the gap to the optimum during any Stable-Baselines3 training."""

import io
import math
import os
from pathlib import Path

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, sync_envs_normalization

from aoi_gym.agents.base import task_of
from aoi_gym.checks import whole
from aoi_gym.envs.layers import AnyEnv, plain_envs
from aoi_gym.scoring.comparison import breaks_limit
from aoi_gym.scoring.evaluation import can_simulate, evaluate
from aoi_gym.scoring.in_env import require_fit
from aoi_gym.scoring.regret import Evaluation, require_optimum
from aoi_gym.scoring.stepping import Stepper
from aoi_gym.train.folder import write_atomically


class GapCallback(BaseCallback):
    """Logs `eval/gap`, `eval/gap_error` and `eval/sampling_rate`, and can keep the best model.

    Use it in place of SB3's `EvalCallback`, whose episode rewards rest on prices that follow the policy
    being judged, and so cannot rank policies. Keeping the best model lets the solver's answer choose it:
    say so beside any result.

    Args:
        eval_env: Wrapped as the training environment is. By default that one itself, whose prices and
            statistics stay as they were; behind wrappers other than aoi-gym's, its episodes restart.
        eval_freq: The least number of steps, over all environments, between evaluations. They fall
            between rollouts, and at the end.
        best_model_save_path: A folder for `best_model.zip`, and with `VecNormalize` for
            `best_vecnormalize.pkl`. A model that keeps the rate limit beats any that breaks it.
        epochs: How many to simulate in each evaluation.

    Attributes:
        history: Each evaluation, with the number of steps before it.
        best: The best evaluation so far.
    """

    def __init__(
        self,
        eval_env: "AnyEnv | None" = None,
        eval_freq: int = 10_000,
        best_model_save_path: str | os.PathLike[str] | None = None,
        *,
        epochs: int = 5000,
        seed: int = 0,
        verbose: int = 0,
    ):
        super().__init__(verbose)
        self.eval_env, self.eval_freq = eval_env, whole("eval_freq", eval_freq, 1)
        self.best_model_save_path = None if best_model_save_path is None else Path(best_model_save_path)
        self.epochs, self.seed = whole("epochs", epochs, 2), seed
        self.history: list[tuple[int, Evaluation]] = []
        self.best: Evaluation | None = None
        self._last_step, self._best_rank = 0, (True, math.inf)

    def _on_training_start(self) -> None:
        self._last_step = self.model.num_timesteps
        # Whatever would stop an evaluation is refused before any training is spent.
        require_optimum(task_of(self._env))
        self._share_statistics()
        if not can_simulate(self.model, self._env):
            require_fit(self.model, Stepper(self._env))
        if self.best_model_save_path is not None:
            self.best_model_save_path.mkdir(parents=True, exist_ok=True)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps - self._last_step >= self.eval_freq:
            self._evaluate()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._last_step:
            self._evaluate()

    @property
    def _env(self) -> AnyEnv:
        return self.training_env if self.eval_env is None else self.eval_env

    def _evaluate(self) -> None:
        normalizer, self._last_step = self.model.get_vec_normalize_env(), self.model.num_timesteps
        self._share_statistics()
        score = evaluate(self.model, self._env, self.seed, epochs=self.epochs)
        self.history.append((self._last_step, score))
        for name in ("gap", "gap_error", "sampling_rate"):
            self.logger.record(f"eval/{name}", getattr(score, name))
        self.logger.dump(self._last_step)
        if self.verbose:
            print(f"{self._last_step:,} steps: gap {score.gap:.3%} ± {score.gap_error:.3%}")
        rank = breaks_limit(plain_envs(self._env)[0].scenario, score.sampling_rate), score.gap
        if self.best is None or rank < self._best_rank:
            self.best, self._best_rank = score, rank
            if (folder := self.best_model_save_path) is not None:
                self.model.save(archive := io.BytesIO())
                write_atomically(folder / "best_model.zip", archive.getvalue())
                if normalizer is not None:
                    normalizer.save(str(folder / "best_vecnormalize.pkl"))

    def _share_statistics(self) -> None:
        if self.model.get_vec_normalize_env() is None or (env := self.eval_env) is None:
            return
        try:
            assert isinstance(env, VecEnv)
            sync_envs_normalization(self.training_env, env)
        except (AssertionError, AttributeError):
            raise ValueError(
                "training uses VecNormalize, so eval_env must be wrapped in the same way"
            ) from None
