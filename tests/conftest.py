import contextlib
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from aoi_gym.problems.independent.optimum import _cached_advantage
from aoi_gym.problems.markov import optimum as markov_advantage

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
        _cached_advantage.cache_clear()
        markov_advantage._cached_advantage.cache_clear()
        refusal = mock.Mock(side_effect=AssertionError("asked the solver"))
        with (
            mock.patch("aoi_gym.problems.independent.solver.threshold.refine", refusal),
            mock.patch.object(markov_advantage, "solve_markov", refusal),
        ):
            yield

    return forbidden
