import contextlib
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from aoi_gym.problems import solving
from aoi_gym.problems.catalogue import kinds

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def no_solver():
    """A context in which any attempt to find an optimum raises."""

    @contextlib.contextmanager
    def forbidden():
        solving._cached_optimum.cache_clear()
        refusal = mock.Mock(side_effect=AssertionError("asked the solver"))
        with (
            mock.patch("aoi_gym.problems.independent.solver.threshold.refine", refusal),
            mock.patch("aoi_gym.problems.markov.optimum.solve_markov", refusal),
        ):
            yield

    return forbidden


@pytest.fixture
def kind_defaults(monkeypatch):
    """Changes the defaults of every kind of problem, for one test."""

    def change(**changes):
        for kind in kinds():
            for name, value in changes.items():
                monkeypatch.setitem(vars(kind.defaults), name, value)

    return change
