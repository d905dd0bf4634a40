"""Stored `EnvSpec`s name the wrappers by this path."""

from aoi_gym.wrappers.learning import LearningWrapper, VectorLearningWrapper

__all__ = ["LearningWrapper", "VectorLearningWrapper"]
