"""How a model is solved. Limits of time and threads belong to the `Run`."""

from dataclasses import dataclass
from typing import Literal

from decomp.master._solver import SolverName


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices of algorithm.

    Attributes:
        master: `lp` is exact on its columns; `proximal` is far quicker on large, degenerate
            models. `auto` takes `proximal` from 500 rows.
        solver: The back end for LPs and MIPs.
        heuristic_stages: How many pricing stages come before the exact one.
        relaxation_gap: The relaxation counts as solved when the proven bound is within this share
            of its estimate.
        dive_share: The share of the fractional decisions that a dive fixes at one step.
        dive_undos: How often a dive may undo a costly step. It always backs out of a dead end.
        seed: For every random choice.
    """

    master: Literal["auto", "lp", "proximal"] = "auto"
    solver: SolverName = "highs"
    heuristic_stages: int = 2
    relaxation_gap: float = 1e-6
    dive_share: float = 0.1
    dive_undos: int = 50
    seed: int = 0

    def __post_init__(self) -> None:
        for name, valid, wanted in (
            ("master", self.master in ("auto", "lp", "proximal"), "auto, lp or proximal"),
            ("solver", self.solver in ("highs", "gurobi"), "highs or gurobi"),
            ("heuristic_stages", self.heuristic_stages >= 0, "0 or more"),
            ("relaxation_gap", 0 < self.relaxation_gap < 1, "between 0 and 1"),
            ("dive_share", 0 <= self.dive_share <= 1, "from 0 to 1"),
            ("dive_undos", self.dive_undos >= 0, "0 or more"),
            ("seed", 0 <= self.seed < 2**64, "from 0 to 2**64 - 1"),
        ):
            if not valid:
                raise ValueError(f"{name} must be {wanted}, not {getattr(self, name)!r}")
