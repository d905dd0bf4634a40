import numpy as np
import pytest

LOAD_A_MODEL = ("test_finished_run[ppo]", "test_finished_run[sac]", "test_model_scores_without_its_env[")


def pytest_runtest_setup(item):
    if item.name.startswith(LOAD_A_MODEL) and np.__version__.startswith("1."):
        pytest.skip("the stored model.zip was pickled under NumPy 2, which NumPy 1 cannot unpickle")
