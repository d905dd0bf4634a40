"""Each script in `train/` converges with no flags."""

import pytest

from tests.test_scripts import TRAINERS, figure_after, run_copy


@pytest.mark.parametrize("script", TRAINERS)
def test_the_default_run_converges(script, tmp_path):
    finished = run_copy(f"train/{script}.py", tmp_path)
    print(finished.stdout)
    assert finished.returncode == 0, finished.stderr
    assert 0 < figure_after("gap to the optimum", finished.stdout) < 0.5
