"""What the back ends share: the way from a solver's outcome to a `LinearSolution`."""

import math
import time
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decomp.master._solver import Floats, LinearSolution

Outcome = Literal["optimal", "infeasible", "unbounded", "either", "stopped"]


class Backend(ABC):
    def solve(
        self,
        deadline: float = math.inf,
        cancel: bytearray | None = None,
        *,
        interior: bool = False,
        max_nodes: int | None = None,
        frugal: bool = False,
    ) -> LinearSolution:
        if time.monotonic() >= deadline or (cancel and cancel[0]):
            return LinearSolution("stopped")
        self._choose(interior=interior, max_nodes=max_nodes, frugal=frugal)
        outcome = self._run(deadline, cancel)
        if outcome == "either":
            # Without costs, a problem cannot be unbounded.
            costs = self._costs()
            self.set_costs(np.arange(len(costs)), np.zeros(len(costs)))
            outcome = self._run(deadline, cancel)
            self.set_costs(np.arange(len(costs)), costs)
            if outcome == "stopped":
                return LinearSolution("stopped")
            outcome = "unbounded" if outcome == "optimal" else "infeasible"
        if outcome == "infeasible":
            return LinearSolution("infeasible", bound=math.inf)
        if outcome == "unbounded":
            return LinearSolution("unbounded")
        return self._solution(optimal=outcome == "optimal")

    @abstractmethod
    def set_costs(self, columns: NDArray[np.intp], costs: Floats) -> None: ...

    @abstractmethod
    def _costs(self) -> Floats: ...

    @abstractmethod
    def _choose(self, *, interior: bool, max_nodes: int | None, frugal: bool) -> None: ...

    @abstractmethod
    def _run(self, deadline: float, cancel: bytearray | None) -> Outcome: ...

    @abstractmethod
    def _solution(self, *, optimal: bool) -> LinearSolution: ...
