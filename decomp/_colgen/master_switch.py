"""Which master is in use: the chosen one, or an LP where that gets no further.

Under `auto`, the proximal master and the LP take over from each other unless the one in use keeps
halving its error. Work is counted in simplex iterations, so that runs repeat. Once the estimate has
come to rest, only the multipliers are lacking, and a small LP finds them in a few rounds.
"""

import math
from collections import deque

from decomp._model.options import Options
from decomp.master._dual_method import DualMethod, Iterate
from decomp.master._methods.choice import make_master
from decomp.master._methods.lp import SmoothedMaster
from decomp.master._methods.parameters import ProximalParameters, SmoothingParameters
from decomp.master._methods.proximal import ProximalMaster

_PATIENCE = 8  # LP solves from scratch: the work in which the error must halve
_LP_WORK = 20  # of a solve, besides its iterations
_PROXIMAL_WORK = 10  # of a round, and 1 for each oracle
_CHEAP_ITERATIONS = 50  # an LP solve with no more is not worth avoiding
_SMALL_LP_ROWS = 50  # with no more, an estimate at rest gets the patience of one LP solve
_ROUNDS_SEEN = 4  # the error is their largest, since the stages' gains differ
_AT_REST = 0.05  # of a typical cost: an estimate that moves less in those rounds has been found


class MasterSwitch:
    """`current` is the one in use."""

    def __init__(
        self, options: Options, rows: int, subproblems: int, seed: int, *, is_cold: bool
    ) -> None:
        self._options, self._subproblems, self._seed = options, subproblems, seed
        chosen = make_master(options.master, options.solver, rows, seed, is_cold=is_cold)
        self.current: DualMethod = chosen
        self._chosen = chosen
        self._lp = chosen if isinstance(chosen, SmoothedMaster) else None
        self._proximal = chosen if isinstance(chosen, ProximalMaster) else None
        self._errors = deque[float](maxlen=_ROUNDS_SEEN)
        self._estimates = deque[float](maxlen=_ROUNDS_SEEN)
        self._aim, self._work, self._allowed = math.inf, 0.0, math.inf
        self._impatience = 1.0  # how many times work counts while the estimate is at rest

    def restart(self, rows: int) -> None:
        """For another node."""
        self._use(self._chosen)
        self._errors.clear()
        self._estimates.clear()
        if self._options.master == "auto":
            self._allowed = _PATIENCE * (_LP_WORK + rows + self._subproblems)
            self._impatience = max(_PATIENCE / max(rows / _SMALL_LP_ROWS, 1) ** 2, 1)

    def turn_to_lp(self) -> None:
        self._lp = self._lp or SmoothedMaster(self._options.solver, SmoothingParameters())
        self._use(self._lp)

    def forget_costs(self) -> bool:
        """An LP holds the columns' costs. Says whether the chosen master can go on."""
        self._lp = None
        return self._chosen is self._proximal

    def watch(self, iterate: Iterate, gain: float, scale: float) -> None:
        """After a round whose best column had this `gain`, as a share of the typical cost."""
        self._errors.append(max(gain, iterate.violation, iterate.complementarity_error / scale))
        if max(self._errors) < self._aim:
            self._aim, self._work = max(self._errors) / 2, 0
        if is_proximal := self.current is self._proximal:
            self._estimates.append(iterate.estimate)
            weight = self._impatience if self._is_at_rest(scale) else 1
            self._work += weight * (_PROXIMAL_WORK + self._subproblems)
        else:
            self._work += max(iterate.iterations - _CHEAP_ITERATIONS, 0)
        if self._work > self._allowed:
            self._allowed *= 2  # so that the changes come to an end
            if is_proximal:
                self.turn_to_lp()
            else:
                self._proximal = self._proximal or ProximalMaster(ProximalParameters(), self._seed)
                self._use(self._proximal)

    def _is_at_rest(self, scale: float) -> bool:
        spread = max(self._estimates) - min(self._estimates)
        return len(self._estimates) == _ROUNDS_SEEN and spread <= _AT_REST * scale

    def _use(self, master: DualMethod) -> None:
        self.current, self._aim, self._work = master, math.inf, 0
        master.restart()
