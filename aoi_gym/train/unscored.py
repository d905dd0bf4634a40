"""Keep what a user's learner returned when it cannot be scored, so that its training is not lost."""

import contextlib
import io
import itertools
from pathlib import Path

import cloudpickle

from aoi_gym.agents.memory import by_value
from aoi_gym.envs.layers import is_sb3_model
from aoi_gym.train import folder
from aoi_gym.train.user_code import UserCode


def keep(policy: object, env: object | None, code: UserCode, out: Path) -> list[str]:
    """The names of the files that could be written. The env may hold statistics that the policy needs."""
    if env is None and is_sb3_model(policy):
        env = policy.get_vec_normalize_env()  # type: ignore[attr-defined]
    stems = (f"unscored{number}" for number in itertools.count(1))
    stem, names = next(stem for stem in stems if not any(out.glob(f"{stem}[.-]*"))), []
    for name, thing in ((stem, policy), (f"{stem}-env", env)):
        if thing is None:
            continue
        with contextlib.suppress(Exception):  # not everything can be pickled
            name += ".zip" if is_sb3_model(thing) else ".pkl"
            folder.write_atomically(out / name, _serialised(thing, code))
            names.append(name)
    return names


def _serialised(thing: object, code: UserCode) -> bytes:
    """With the user's classes and functions inside, since their files are about to be edited."""
    with by_value(code.modules):
        if not is_sb3_model(thing):
            return cloudpickle.dumps(thing)
        thing.save(archive := io.BytesIO())  # type: ignore[attr-defined]
        return archive.getvalue()
