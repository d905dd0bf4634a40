"""The kinds of problem, one folder each. `kind.py` says what a folder must provide."""

from aoi_gym.problems.registry import register

register("independent", "AoISampling", "aoi_gym.problems.independent.kind:KIND")
register("markov", "AoIMarkov", "aoi_gym.problems.markov.kind:KIND")
register("battery", "AoIBattery", "aoi_gym.problems.battery.kind:KIND")
