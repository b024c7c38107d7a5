"""Decides which primal heuristic runs when. Work is counted in rounds, so that runs repeat."""

from collections.abc import Callable, Iterator

import numpy as np

from decomp._generation import ColumnGeneration
from decomp._leaf import Leaf
from decomp._node import Node
from decomp._options import Options
from decomp._point import point_at
from decomp._run import Run
from decomp._side import Box, Restriction
from decomp._tree.heuristics import limited_discrepancy, solve_as_mip
from decomp._tree.incumbent import Incumbent

# The rounds that heuristics may take for each round of the tree. Failure lowers the share.
_MOST_SHARE, _LEAST_SHARE, _DISAPPOINTMENT = 1.0, 0.1, 0.85
_ROUNDS_TO_FIRST_MIP = 2000
_NOISE = 0.3  # in the agreement with the relaxation, so that neighbourhoods differ
_FIRST_FIXED, _FIXED_STEP = 0.6, 0.05  # as shares of what a solution uses


SubSearch = Callable[[ColumnGeneration, Node], bool]
"""Searches under a node for a short while; says whether it got to the end."""


class Primal:
    def __init__(
        self,
        generation: ColumnGeneration,
        options: Options,
        best: Incumbent,
        search: SubSearch,
        run: Run,
    ) -> None:
        self._main, self._best, self._search, self._run = generation, best, search, run
        self._form, self._options = generation.form, options
        self._own: ColumnGeneration | None = None
        self._dives: Iterator[Leaf | None] | None = None
        self._share, self._fixed, self._next_mip = _MOST_SHARE, _FIRST_FIXED, _ROUNDS_TO_FIRST_MIP
        self._random = np.random.default_rng(self._options.seed)
        form = self._form
        single = (form.copies[:, 1] == 1).repeat(np.diff(form.starts))
        single[form.units] = False
        self._fixable = np.append(single, np.ones(len(form.ordinary.costs), bool)) & form.integer

    @property
    def rounds(self) -> int:
        return 0 if self._own is None else self._own.rounds

    def work(self, node: Node) -> None:
        """Gives the heuristics their share of the work, at a node that is solved."""
        options, best, is_first = self._options, self._best, self._own is None
        generation = self._own = self._own or self._main.fork(options.seed)
        if is_first and options.discrepancy is not None:
            self._dives = self._dive(generation, node, options.discrepancy)
        while self._is_worthwhile(node) and generation.rounds <= self._share * self._main.rounds:
            cutoff, rounds = best.cutoff, generation.rounds
            can_search = (
                options.neighbourhoods and self._fixable.any() and (rounds or not self._dives)
            )
            if can_search and best.state.incumbent is not None:
                self._search_near(generation, node, best.state.incumbent)
            elif options.discrepancy is not None:
                self._go_on_diving(generation, node)
            share = _MOST_SHARE if best.cutoff < cutoff else self._share * _DISAPPOINTMENT
            self._share = max(share, _LEAST_SHARE)
            if generation.rounds == rounds:
                break
        is_due = self._main.rounds >= self._next_mip or best.state.nodes == options.max_nodes
        if options.master_mip and is_due and self._is_worthwhile(node):
            self._next_mip, wide = 4 * self._main.rounds, node.restricted(self._form)
            best.state.archive.stock(wide, node.room)
            best.offer(
                solve_as_mip(self._form, wide, best.cutoff, options.solver, self._run), "mip"
            )

    def _is_worthwhile(self, node: Node) -> bool:
        return node.bound < self._best.cutoff and not self._run.stopped

    def _dive(
        self, generation: ColumnGeneration, node: Node, discrepancy: int
    ) -> Iterator[Leaf | None]:
        start = node.restricted(self._form)
        return limited_discrepancy(
            generation, start, discrepancy, lambda: self._best.cutoff, self._run
        )

    def _go_on_diving(self, generation: ColumnGeneration, node: Node) -> None:
        """Until one descent has ended."""
        self._dives = self._dives or self._dive(generation, node, 0)
        try:
            self._best.offer(next(self._dives), "dive")
        except StopIteration:
            self._dives = None

    def _search_near(self, generation: ColumnGeneration, node: Node, leaf: Leaf) -> None:
        """Keeps the part of the best solution that the node's relaxation agrees with most."""
        form = self._form
        values = np.append(leaf.columns.weighted_sum(np.ones(len(leaf.columns))), leaf.values)
        used = np.flatnonzero(self._fixable & (values != 0))
        distances = np.abs(point_at(form, node)._totals[used] - values[used])
        order = np.argsort(distances + _NOISE * self._random.random(len(used)))
        kept = used[order[: round(self._fixed * len(used))]]
        units = np.unique(form.units[form.owners(kept[kept < len(form.costs)])])
        amounts = np.append(values[kept], np.ones(len(units)))
        start = Node.root(form).restricted(
            form, Restriction(Box(np.append(kept, units), amounts, amounts))
        )
        start.duals = node.duals[: len(start.duals)]
        start.add_columns(form, leaf.columns)
        self._best.state.archive.stock(start, 3 * len(start.duals))
        change = -_FIXED_STEP if self._search(generation, start) else _FIXED_STEP
        self._fixed = min(max(self._fixed + change, 0.1), 0.95)
