import numpy as np
import pytest


def pytest_runtest_setup(item):
    if item.name in ("test_finished_run[ppo]", "test_finished_run[sac]") and np.__version__.startswith("1."):
        pytest.skip("the stored model.zip was pickled under NumPy 2, which NumPy 1 cannot unpickle")
