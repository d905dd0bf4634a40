"""Training runs and sweeps. PPO and SAC need the `train` extra; PyTorch loads when one of them starts."""

from aoi_gym.train.run import train

__all__ = ["train"]
