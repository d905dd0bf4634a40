"""A user's own function as a penalty."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.penalty import Penalty, probe_growth_rate
from aoi_gym.model.ramps import Ramp, find_ramps
from aoi_gym.model.table import Table
from aoi_gym.model.types import Array, Real
from aoi_gym.model.user_function import AgeFunction, UserFunction


@dataclass(frozen=True)
class CustomPenalty(Penalty):
    """Tabulates `function` around the typical age `scale`."""

    kind = "callable"
    strictly_increasing = False
    function: AgeFunction
    scale: float = field(compare=False, repr=False)

    def __hash__(self) -> int:
        return id(self.function)  # it may be unhashable

    def __call__(self, age: Real) -> Real:
        return self._table(age)

    def integral(self, age: Real) -> Real:
        return self._table.integral(age)

    def checked_integral(self, age: Real) -> Real:
        area = self._table.integral(age)
        self._function.require_sound(age)
        return area

    def jumps(self, up_to: float) -> Atoms:
        self._table.cover(up_to)
        return self._table.jumps.select(self._table.jumps.values <= up_to)

    def ramps(self, up_to: float) -> list[Ramp]:
        table = self._table
        table.cover(up_to)
        edges = table.edges[1 : table.edges.searchsorted(up_to)]
        smallest = 1e-7 * self._function.typical_size  # as for jumps
        return find_ramps(lambda age: table(age) - table.jumps.mass_up_to(age), edges, smallest)

    def integral_error(self, age: Array) -> Array:
        self._table.cover(age.max())
        return self._table.errors.mass_up_to(age)

    def error_near_zero(self, forward: Delay) -> float:
        """The table's first cell is a straight line. Gauge what a pole would add, as a power law."""
        first_cell = self._table.first_cell
        chance = float(forward.excess_atoms.mass_up_to(np.array(first_cell - forward.lower)))
        near, far = np.diff(self._function.values(first_cell * np.array([1.0, 2.0, 4.0]))).tolist()
        if not (chance and near > far > 0):
            return 0.0
        order = math.log2(near / far)
        if order > 0.999 and forward.point_masses.mass_up_to(first_cell - forward.lower):
            return math.inf
        return 2 * chance * first_cell * near * order / (1 - far / near) / max(1 - order, 1e-3)

    @cached_property
    def growth_rate(self) -> float:
        return probe_growth_rate(self._function.raw_values, self.scale)

    @cached_property
    def _function(self) -> UserFunction:
        return UserFunction(self.function, self.scale)

    @cached_property
    def _table(self) -> Table:
        rounding = 1e-13 * self._function.typical_size  # a formula may lose three of its 16 digits
        return Table(self._function.values, self.scale, rounding, with_jumps=True, adaptive=True)
