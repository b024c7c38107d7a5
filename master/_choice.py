"""The dual methods by name."""

from typing import Literal

from decomp.master._ascent import AscentMaster
from decomp.master._lp import BoxMaster, InteriorMaster, LPMaster, SmoothedMaster
from decomp.master._master import Master
from decomp.master._proximal import ProximalMaster
from decomp.master._solver import SolverName

MasterName = Literal[
    "auto", "lp", "smoothed", "box", "interior", "proximal", "bundle", "volume", "subgradient"
]

_PROXIMAL_FROM_ROWS = 30


def make_master(
    name: MasterName, solver: SolverName, rows: int, seed: int, *, is_cold: bool
) -> Master:
    if name == "auto":
        name = "proximal" if rows >= _PROXIMAL_FROM_ROWS else "smoothed"
    match name:
        case "lp":
            return LPMaster(solver)
        case "smoothed":
            return SmoothedMaster(solver)
        case "box":
            return BoxMaster(solver)
        case "interior":
            return InteriorMaster(solver)
        case "proximal":
            return ProximalMaster(seed, is_cold=is_cold)
        case _:
            return AscentMaster(name)
