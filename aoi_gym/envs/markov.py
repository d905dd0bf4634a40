"""Stored `EnvSpec`s of `AoIMarkov-v0` name these classes."""

from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.vector import AoISamplingVectorEnv


class AoIMarkovEnv(AoISamplingEnv):
    _default_kind = "markov"


class AoIMarkovVectorEnv(AoISamplingVectorEnv):
    _default_kind = "markov"
