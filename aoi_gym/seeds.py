"""Random streams that stay independent when one seed is given to several parts."""

import zlib

import numpy as np


def stream(seed: int | None, purpose: str) -> np.random.SeedSequence:
    """Unrelated to `default_rng(seed)`, to `env.reset(seed=seed)` and to any other purpose's stream."""
    return np.random.SeedSequence(seed, spawn_key=[zlib.crc32(purpose.encode())])
