"""Delays and penalties as they are typed after a flag, such as `--penalty power:2`."""

from aoi_gym.model.checks import labelled
from aoi_gym.model.delay import Delay
from aoi_gym.model.penalty import Penalty
from aoi_gym.model.spec_text import DELAY_FORMS, PENALTY_FORMS
from aoi_gym.model.specs import as_delay, as_penalty

__all__ = ["DELAY_FORMS", "PENALTY_FORMS", "parse_delay", "parse_penalty"]


def parse_delay(text: str, flag: str = "delay") -> Delay:
    """An error starts with `flag`, such as `--forward`."""
    return labelled(flag, lambda: as_delay(text))


def parse_penalty(text: str) -> Penalty:
    return labelled("--penalty", lambda: as_penalty(text, typical_age=1.0))
