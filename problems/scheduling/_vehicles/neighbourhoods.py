"""Frees a dear block and those that a relaxation would mix with it, and plans their trips again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

import decomp
from decomp.problems.scheduling._day import Chain, Floats, Ints, Mask
from decomp.problems.scheduling._vehicles.compact import CompactModel
from decomp.problems.scheduling._vehicles.network import Network
from decomp.problems.scheduling._vehicles.paths import PathModel, Ways, narrowed

Blocks = tuple[Chain, ...]

_TRIPS_BY_PATHS, _TRIPS_BY_FLOWS, _STEPS_TO_DOUBLE = 150, 300, 40


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """The vehicles' part of `decomp.improve`.

    Attributes:
        trips: Those to run, beside the blocks `others`.
        prices: By trip, from the relaxation, as are the blocks `relaxed`.
        by_paths: Whether to generate columns, and not to solve the compact model.
    """

    network: Network
    trips: Ints
    others: Sequence[Chain]
    prices: Floats
    relaxed: Sequence[list[int]]
    by_paths: bool
    options: decomp.Options
    on_plan: Callable[[Blocks], None]

    def __getstate__(self) -> dict[str, object]:
        """A worker only explores."""
        return vars(self) | {"on_plan": None}

    def cost(self, blocks: Blocks) -> float:
        return self.network.penalised_cost(blocks, len(self.trips))

    def choose(
        self, blocks: Blocks, busy: Sequence[Blocks], random: Generator, stalled: int
    ) -> Blocks:
        size = (_TRIPS_BY_PATHS if self.by_paths else _TRIPS_BY_FLOWS) * (
            1 + stalled / _STEPS_TO_DOUBLE
        )
        if len(self.trips) > 2 * size * len(busy):
            taken = {block.trips[0] for part in busy for block in part}
            blocks = tuple(block for block in blocks if block.trips[0] not in taken)
        return tuple(compress(blocks, self._draw(blocks, size, random))) if blocks else ()

    def explore(
        self, blocks: Blocks, freed: Blocks, random: Generator, run: decomp.Run
    ) -> Blocks | None:
        network, kept = self.network, [block for block in blocks if block not in freed]
        trips = np.setdiff1d(self.trips, [trip for block in kept for trip in block.trips])
        own = {fleet: trips[allowed[trips]] for fleet, allowed in enumerate(network.allowed)}
        layers = {
            fleet: network.layer(fleet, allowed) for fleet, allowed in own.items() if len(allowed)
        }
        others, cutoff = [*self.others, *kept], self.cost(blocks) * (1 + 1e-9) - network.cost(kept)
        if not self.by_paths:
            found = CompactModel(network, layers, trips, others, self.options.solver).dive(
                run, cutoff
            )
            return None if found is None else (*kept, *found)
        ways = {fleet: Ways.of(network, fleet, layer) for fleet, layer in layers.items()}
        model = PathModel(
            network, narrowed(ways, self.prices, len(trips), run), trips, self.prices, others
        )
        options = replace(self.options, dive_share=0.1, seed=int(random.integers(2**32)))
        solution = decomp.Decomposition(model.model, options).dive(run, cutoff=cutoff)
        return None if solution is None else (*kept, *model.decode(solution.columns))

    def merge(self, current: Blocks, origin: Blocks, found: Blocks) -> Blocks:
        added = [b for b in found if b not in origin]
        removed = [b for b in origin if b not in found]
        both = (*(block for block in current if block not in removed), *added)
        trips = [trip for block in both for trip in block.trips]
        fits = len(set(trips)) == len(trips) and self.network.holds([*self.others, *both])
        self.on_plan(best := min([*[both] * fits, found, current], key=self.cost))
        return best

    def _draw(self, blocks: Blocks, size: float, random: Generator) -> Mask:
        lists = [block.trips for block in blocks]
        members = self._incidence(lists)
        waste = (
            self.network.costs(np.array([block.fleet for block in blocks]), lists)
            - members @ self.prices
        )
        waste += 1e-9 * self.network.penalty - waste.min(initial=0)
        overlap = members @ self._incidence(self.relaxed).T
        is_free, sizes = np.zeros(len(blocks), bool), np.diff(members.indptr)
        while not is_free.all() and sizes[is_free].sum() < size:
            nearness = overlap @ (is_free @ overlap > 0) / sizes
            weights = (waste + waste.mean()) * (nearness + 1e-3) * ~is_free
            is_free[random.choice(len(blocks), p=weights / weights.sum())] = True
        return is_free

    def _incidence(self, blocks: Sequence[list[int]]) -> csr_array:
        """By block and trip."""
        members = np.array([trip for block in blocks for trip in block], np.intp)
        starts = np.cumsum([0, *map(len, blocks)])
        return csr_array((np.ones(len(members)), members, starts), (len(blocks), len(self.prices)))
