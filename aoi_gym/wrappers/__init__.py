"""Scaling, price learning and the control variate, for your own learner."""

from aoi_gym.wrappers.learning import LearningWrapper, VectorLearningWrapper

__all__ = ["LearningWrapper", "VectorLearningWrapper"]
