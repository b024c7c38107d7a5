"""Writes the textbook compact models of two problems, and their blocks, for peers to read."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np


def write_assignment(
    costs: np.ndarray, uses: np.ndarray, capacities: np.ndarray, stem: Path
) -> None:
    agents, jobs = map(range, costs.shape)
    objective = _sum((costs[a, j], f"x{a}_{j}") for a in agents for j in jobs)
    once = [f"{_sum((1, f'x{a}_{j}') for a in agents)} = 1" for j in jobs]
    fits = [f"{_sum((uses[a, j], f'x{a}_{j}') for j in jobs)} <= {capacities[a]}" for a in agents]
    _write(stem, objective, once, fits, [f"x{a}_{j}" for a in agents for j in jobs])


def write_bin_packing(sizes: np.ndarray, capacity: int, stem: Path) -> None:
    """With as many bins as first fit decreasing needs, and rows that cover, as in GCG's own set."""
    rooms: list[int] = []
    for size in sorted(sizes, reverse=True):
        first = next((k for k, room in enumerate(rooms) if room >= size), len(rooms))
        rooms[first : first + 1] = [(rooms[first] if first < len(rooms) else capacity) - size]
    bins, items = range(len(rooms)), range(len(sizes))
    once = [f"{_sum((1, f'x{b}_{i}') for b in bins)} >= 1" for i in items]
    fits = [f"{_sum((sizes[i], f'x{b}_{i}') for i in items)} - {capacity} y{b} <= 0" for b in bins]
    names = [f"y{b}" for b in bins] + [f"x{b}_{i}" for b in bins for i in items]
    _write(stem, _sum((1, f"y{b}") for b in bins), once, fits, names)


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    return "\n".join(f" {factor:+} {name}" for factor, name in terms)


def _write(
    stem: Path, objective: str, master: list[str], blocks: list[str], names: list[str]
) -> None:
    rows = [f"m{k}: {row}" for k, row in enumerate(master)]
    rows += [f"b{k}: {row}" for k, row in enumerate(blocks)]
    model = ["Minimize", f"cost: {objective}", "Subject To", *rows, "Binaries", *names, "End"]
    stem.with_suffix(".lp").write_text("\n".join(model) + "\n", encoding="utf-8")
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(blocks))]
    lines += [f"BLOCK {k + 1}\nb{k}" for k in range(len(blocks))]
    lines += ["MASTERCONSS", *(f"m{k}" for k in range(len(master)))]
    stem.with_suffix(".dec").write_text("\n".join(lines) + "\n", encoding="utf-8")
