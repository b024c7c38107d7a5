import numpy as np
from numpy.typing import NDArray

from decomp.pricing.rosters._inputs import Effort

_Ints = NDArray[np.intc]
_Floats = NDArray[np.float64]

class Labelling:
    cells: int
    tabulated: int
    def __init__(
        self, first: _Ints, heads: _Ints, uses: _Ints, totals: _Floats, max_cells: int
    ) -> None: ...
    def in_corridor(self, path: NDArray[np.intp], reach: float, max_cells: int) -> Labelling: ...
    def solve(
        self,
        costs: _Floats,
        weight: float,
        multipliers: _Floats,
        table: _Floats,
        threshold: float,
        max_paths: int,
        effort: Effort,
    ) -> tuple[list[list[int]], list[float], float]: ...
