"""Decides which primal heuristic runs when.

Work is counted in rounds and simplex iterations, so that runs repeat. Only under a time limit does
the compact model get its share by the clock, since oracles differ so much in what a round takes.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from decomp._generation import ColumnGeneration
from decomp._leaf import Leaf
from decomp._node import Node
from decomp._options import Options
from decomp._point import as_origins, point_at
from decomp._run import Run
from decomp._side import Box, Restriction
from decomp._tree.compact_search import CompactSearch
from decomp._tree.heuristics import limited_discrepancy, solve_as_mip
from decomp._tree.incumbent import Incumbent
from decomp._tree.repair import with_best_amounts
from decomp._tree.variable_dive import dive_on_variables
from decomp.master._lines import Lines
from decomp.master._pool import column_keys

# The rounds that heuristics may take for each round of the tree. Failure lowers the share.
_MOST_SHARE, _LEAST_SHARE, _DISAPPOINTMENT = 1.0, 0.1, 0.85
_ROUNDS_TO_FIRST_MIP = 2000
_NOISE = 0.3  # in the agreement with the relaxation, so that neighbourhoods differ
_FIRST_FIXED, _FIXED_STEP = 0.6, 0.05  # as shares of what a solution uses
_EARLY_DIVE = 0.7  # of the time is left when a dive starts from an unfinished root
_COMPACT_AFTER_ROUNDS = 300  # a search that ends sooner has no need of the compact model,
_COMPACT_AFTER_SECONDS = 2.0  # unless its rounds are slow
_ITERATIONS_A_ROUND = 30
_LEAST_COMPACT_SHARE = 0.3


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
        self._is_first, self._repaired = True, set[int]()
        self._dives: Iterator[Leaf | None] | None = None
        self._share, self._fixed, self._next_mip = _MOST_SHARE, _FIRST_FIXED, _ROUNDS_TO_FIRST_MIP
        self._random = np.random.default_rng(self._options.seed)
        form = self._form
        single = (form.copies[:, 1] == 1).repeat(np.diff(form.starts))
        single[form.units] = False
        self._fixable = np.append(single, np.ones(len(form.ordinary.costs), bool)) & form.integer
        self._compact = CompactSearch(form, options.solver, options.seed, run)
        self._compact_share, self._compact_seconds = _MOST_SHARE, 0.0
        self._started, self._dive_when_left = run.seconds, _EARLY_DIVE * run.remaining

    @property
    def bound(self) -> float:
        """What a search of the whole compact model has proved."""
        return self._compact.bound

    @property
    def rounds(self) -> int:
        return 0 if self._own is None else self._own.rounds

    def work_early(self, root: Node) -> None:
        """Between the root's rounds, so that a slow relaxation does not hold up all solutions."""
        if self._main.rounds.bit_count() == 1:
            self._ask_user(root)
        if self._is_worthwhile(root) and self._is_compact_due():
            self._search_compact(root)
        is_late = self._run.remaining < self._dive_when_left and self._best.state.incumbent is None
        if is_late and self._options.discrepancy is not None and self._is_worthwhile(root):
            self._offer(next(self._dive(self._generation(), root, 0), None), root, "dive")
            self._dive_when_left = _EARLY_DIVE * self._run.remaining

    def _ask_user(self, node: Node) -> None:
        for heuristic in self._form.heuristics:
            if (
                self._is_worthwhile(node)
                and (found := heuristic(point_at(self._form, node))) is not None
            ):
                self._offer_repaired(as_origins(self._form, found), node, "heuristic")

    def work(self, node: Node, *, is_last_chance: bool = False) -> None:
        """Gives the heuristics their share of the work, at a node that is solved.

        It `is_last_chance` if the search gives the node up.
        """
        options, best, generation = self._options, self._best, self._generation()
        self._ask_user(node)
        if self._is_first and options.discrepancy is not None:
            self._dives = self._dive(generation, node, options.discrepancy)
        self._is_first = False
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
        is_due |= is_last_chance and best.state.incumbent is None
        if options.master_mip and is_due and self._is_worthwhile(node):
            self._next_mip, wide = 4 * self._main.rounds, node.restricted(self._form)
            best.state.archive.stock(wide, node.room)
            leaf = solve_as_mip(self._form, wide, best.cutoff, options.solver, self._run)
            self._offer(leaf, node, "mip")
        while self._is_worthwhile(node) and self._is_compact_due():
            self._search_compact(node)

    def _generation(self) -> ColumnGeneration:
        self._own = self._own or self._main.fork(self._options.seed)
        return self._own

    def _offer(self, leaf: Leaf | None, node: Node, phase: str) -> None:
        """With the best continuous amounts for its integer variables, too."""
        self._best.offer(leaf, phase)
        if leaf is not None and self._form.mixable.any():
            self._offer_repaired(leaf.columns, node, phase)

    def _offer_repaired(self, columns: Lines, node: Node, phase: str) -> None:
        if (key := hash(tuple(sorted(column_keys(columns))))) in self._repaired:
            return
        self._repaired.add(key)
        best, generation = self._best, self._generation()
        known = node.duals, best.state.archive, best.cutoff
        best.offer(with_best_amounts(generation, columns, *known, self._run), phase)

    def _is_compact_due(self) -> bool:
        if not (self._options.neighbourhoods and self._compact.is_possible):
            return False
        rounds, share = self._main.rounds + self.rounds, self._compact_share
        if self._run.deadline == math.inf:
            allowed = share * _ITERATIONS_A_ROUND * (rounds - _COMPACT_AFTER_ROUNDS)
            return self._compact.iterations < allowed
        elsewhere = self._run.seconds - self._started - self._compact_seconds
        return self._compact_seconds < share * (elsewhere - _COMPACT_AFTER_SECONDS)

    def _search_compact(self, node: Node) -> None:
        best, started, point = self._best, self._run.seconds, point_at(self._form, node)
        leaf, cutoff = best.state.incumbent, best.cutoff
        best.offer(
            self._compact.round(point) if leaf is None else self._compact.improve(leaf, point),
            "compact",
        )
        self._compact_seconds += self._run.seconds - started
        share = _MOST_SHARE if best.cutoff < cutoff else self._compact_share * _DISAPPOINTMENT
        self._compact_share = max(share, _LEAST_COMPACT_SHARE)

    def _is_worthwhile(self, node: Node) -> bool:
        return max(node.bound, self.bound) < self._best.cutoff and not self._run.stopped

    def _dive(
        self, generation: ColumnGeneration, node: Node, discrepancy: int
    ) -> Iterator[Leaf | None]:
        start, best = node.restricted(self._form), self._best
        if self._form.has_continuous_ties:
            for _ in range(discrepancy + 1):
                yield dive_on_variables(generation, start, best.cutoff, self._random, self._run)
        else:
            yield from limited_discrepancy(
                generation, start, discrepancy, lambda: best.cutoff, self._run
            )

    def _go_on_diving(self, generation: ColumnGeneration, node: Node) -> None:
        """Until one descent has ended."""
        self._dives = self._dives or self._dive(generation, node, 0)
        try:
            self._offer(next(self._dives), node, "dive")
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
