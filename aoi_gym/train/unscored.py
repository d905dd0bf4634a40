"""Keep what a user's learner returned when it cannot be scored, so that its training is not lost."""

import contextlib
import io
import itertools
import sys
from pathlib import Path

import cloudpickle

from aoi_gym.train import folder
from aoi_gym.train.user_code import UserCode


def keep(policy: object, wrapper: object | None, code: UserCode, out: Path) -> list[str]:
    """The names of the files that could be written. A wrapper may hold statistics that the policy needs."""
    stems = (f"unscored{number}" for number in itertools.count(1))
    stem, names = next(stem for stem in stems if not any(out.glob(f"{stem}[.-]*"))), []
    for name, thing in ((stem, policy), (f"{stem}-env", wrapper)):
        if thing is None:
            continue
        with contextlib.suppress(Exception):  # not everything can be pickled
            name += ".zip" if is_sb3_model(thing) else ".pkl"
            folder.write_atomically(out / name, _serialised(thing, code))
            names.append(name)
    return names


def is_sb3_model(candidate: object) -> bool:
    return hasattr(type(candidate), "get_vec_normalize_env")  # asking SB3 would load PyTorch


def _serialised(thing: object, code: UserCode) -> bytes:
    """With the user's classes and functions inside, since their files are about to be edited."""
    with contextlib.ExitStack() as stack:
        for module in filter(None, map(sys.modules.get, code.modules)):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        if not is_sb3_model(thing):
            return cloudpickle.dumps(thing)
        thing.save(archive := io.BytesIO())  # type: ignore[attr-defined]
        return archive.getvalue()
