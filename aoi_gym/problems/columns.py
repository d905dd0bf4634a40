"""The columns of an observation, by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

AGE, BACKWARD, ACK = range(3)  # every kind's observation starts with these
TIME = float(np.finfo(np.float32).max)  # the upper bound that marks a column as a time
FLOAT32 = np.dtype(np.float32)  # saves NumPy a look-up at every step


@dataclass(frozen=True)
class Columns:
    """Each runs from zero to its entry in `highs`: `TIME` for a time, 1 for a share, and else it is a count.

    Attributes:
        kind: The name of the kind of problem.
        hides_state: The optimal policy sees more, so its average is only a bound.
    """

    kind: str
    names: tuple[str, ...]
    highs: tuple[float, ...]
    hides_state: bool = False

    @classmethod
    def of(cls, kind: str, more: Mapping[str, float] | None = None, hides_state: bool = False) -> "Columns":
        """The three that every kind has, and then `more`: a name and an upper bound for each."""
        highs = {"age": TIME, "backward_delay": TIME, "ack": 1.0, **(more or {})}
        return cls(kind, tuple(highs), tuple(highs.values()), hides_state)

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Columns":
        """From its fields as JSON or NumPy return them."""
        names, highs = zip(
            *zip(map(str, saved["names"]), map(float, saved["highs"]), strict=True), strict=True
        )
        return cls(str(saved["kind"]), names, highs, bool(saved["hides_state"]))

    def __len__(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return f"[{', '.join(self.names)}]"

    def require_within(self, shown: "Columns") -> None:
        """Refuse to play a policy that reads these columns where the observation starts with others."""
        if shown.names[: len(self)] != self.names:
            raise ValueError(
                f"this policy reads {self}, but here the observation is {shown}: "
                "use its own scenario, and do not hide what it reads"
            )

    def space(self) -> spaces.Box:
        return spaces.Box(np.zeros(len(self), np.float32), np.array(self.highs, np.float32))


COMMON = Columns.of("independent")


def stacked(*columns: Any) -> np.ndarray:
    """A batch of observations. The first column is an array, and any other may be one number."""
    batch = np.empty((len(columns[0]), len(columns)), FLOAT32)
    for index, column in enumerate(columns):
        batch[:, index] = column
    return batch
