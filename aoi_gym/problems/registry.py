"""The list of kinds, and their Gymnasium ids. Registering a kind does not import it."""

from typing import NamedTuple

import gymnasium as gym


class Entry(NamedTuple):
    location: str  # of its `Kind`, as "module:name"
    env_id: str
    shaped_id: str


ENTRIES: dict[str, Entry] = {}


def register(name: str, env_name: str, location: str) -> None:
    """Add a kind of problem, with the ids `{env_name}-v0` and `{env_name}Shaped-v0`."""
    entry = ENTRIES[name] = Entry(location, f"{env_name}-v0", f"{env_name}Shaped-v0")
    gym.register(
        entry.env_id,
        "aoi_gym.envs.single:AoISamplingEnv",
        vector_entry_point="aoi_gym.envs.vector:AoISamplingVectorEnv",
        max_episode_steps=1000,
        kwargs={"kind": name},
    )
    gym.register(
        entry.shaped_id,
        "aoi_gym.wrappers.shaped:sampling",
        vector_entry_point="aoi_gym.wrappers.shaped:sampling_vector",
        max_episode_steps=1000,
        kwargs={"kind": name},
        # A shaped environment resets after most steps, so these two wrappers would slow it noticeably.
        order_enforce=False,
        disable_env_checker=True,
    )
