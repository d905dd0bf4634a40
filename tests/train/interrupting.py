"""Leave a run unfinished."""

import contextlib
from unittest import mock

import pytest

from aoi_gym.train import checkpoint, loop


@contextlib.contextmanager
def interrupted_at(stage, seconds=None):
    """Checkpoint after every stage, and stop as Ctrl-C would after the given one, with this on its clock."""
    save = checkpoint.save

    def stopping(path, learner, history, digest):
        if seconds:
            history.stages[-1] = history.stages[-1]._replace(seconds=seconds)
        if len(history.stages) > stage:
            save(path, learner, history, digest)
            raise KeyboardInterrupt

    always = mock.patch.multiple(loop, _CHECKPOINT_SECONDS=-1, _CHECKPOINT_SHARE=-1)
    with mock.patch.object(checkpoint, "save", stopping), always, pytest.raises(KeyboardInterrupt):
        yield
