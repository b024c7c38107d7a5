"""Frees a few duties that are poor and close to each other, and schedules their work again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

import decomp
from decomp.problems.scheduling._day import Day, Floats, Ints
from decomp.problems.scheduling._draft import Draft, Work
from decomp.problems.scheduling._formulation import Formulation
from decomp.problems.scheduling._moves import open_moves
from decomp.problems.scheduling._prices import Prices

_FEWEST_DUTIES, _USUAL_SPREAD, _MOST_DUTIES = 9, 10, 40
_STEPS_PER_MORE_DUTY = 5  # neighbourhoods grow while the search stalls
_VEHICLES_FIRST_SHARE, _FOREIGN_DEPOT_SHARE = 0.25, 0.1
_MOST_UNCOVERED = 50
# A duty is saved by emptying it. Making one-piece duties cheaper rewards the step half-way there.
_ONE_PIECE_DISCOUNT = 0.25
_DRIFT = 0.1  # how much dearer a step may end, as a share of a duty's cost
_NEARBY_SECONDS = 600


class Neighbourhoods:
    """The scheduling problem's part of `decomp.improve`."""

    def __init__(
        self, day: Day, prices: Prices, options: decomp.Options, on_plan: Callable[[Draft], None]
    ) -> None:
        self._day, self._prices, self._options, self._on_plan = day, prices, options, on_plan
        self._discount = _ONE_PIECE_DISCOUNT * day.rules.costs.duty
        self._drift = _DRIFT * day.rules.costs.duty
        self._nearness = np.exp(-day.travel / _NEARBY_SECONDS)

    def cost(self, draft: Draft) -> float:
        return draft.penalised_cost

    def explore(
        self, draft: Draft, random: Generator, stalled: int, run: decomp.Run
    ) -> Draft | None:
        day = self._day
        size = _FEWEST_DUTIES + int(
            random.random() * (_USUAL_SPREAD + stalled / _STEPS_PER_MORE_DUTY)
        )
        missing = np.intersect1d(draft.uncovered, day.possible)
        if len(missing) and (not draft.duties or random.random() < 1 / (1 + stalled / 5)):
            gap = np.abs(day.departure[missing] - day.departure[random.choice(missing)])
            missing = missing[np.argsort(gap, kind="stable")[:_MOST_UNCOVERED]]
        else:
            missing = missing[:0]
        freed = self._choose(draft, min(size, _MOST_DUTIES), missing[:1], random)
        depots = {duty.depot for duty in freed}
        if len(missing) or random.random() < _FOREIGN_DEPOT_SHARE:
            depots.add(int(random.choice(day.depots)))
        trips = np.ones(len(day.trips), dtype=bool)
        trips[np.setdiff1d(draft.uncovered, missing)] = False

        kept = draft.without(freed)
        moves = open_moves(kept, trips, sorted(depots))
        formulation = Formulation(kept, moves, run, one_piece_discount=self._discount)
        if random.random() < _VEHICLES_FIRST_SHARE:
            formulation.add_vehicle_decisions()
        options = replace(
            self._options,
            dive_share=0.1,
            seed=int(random.integers(2**32)),
        )
        duals = formulation.duals(self._prices)
        decomposition = decomp.Decomposition(formulation.model, options, duals=duals)
        cutoff = draft.penalised_cost - self._discounts(freed) + self._drift + 1e-6
        solution = decomposition.dive(run, cutoff=cutoff)
        return None if solution is None else formulation.decode(solution)

    def merge(self, current: Draft, origin: Draft, found: Draft) -> Draft:
        removed, added = set(origin.duties) - set(found.duties), found.without(origin.duties)
        candidates = [found]
        both = current.without(removed).joined(added.duties)
        if removed <= set(current.duties) and both.is_closed:
            candidates.insert(0, both)
        best = min(candidates, key=self._guide)
        self._on_plan(min(candidates, key=lambda draft: draft.rank))
        allowance = self._drift if current is origin or best is not found else 0
        return best if self._guide(best) <= self._guide(current) + allowance else current

    def _guide(self, draft: Draft) -> float:
        return draft.penalised_cost - self._discounts(list(draft.duties))

    def _discounts(self, duties: list[Work]) -> float:
        return self._discount * sum(len(duty.pieces) == 1 for duty in duties)

    def _choose(self, draft: Draft, size: int, around: Ints, random: Generator) -> list[Work]:
        """Starts from a wasteful duty or a given trip, and adds what is wasteful and related."""
        day, duties = self._day, draft.duties
        if len(duties) <= size:
            return list(duties)
        waste = np.maximum([self._prices.reduced_cost(day, duty) for duty in duties], 0)
        waste /= waste.mean() or 1
        trips = [np.array([p // 4 for piece in d.pieces for p in piece]) for d in duties]
        owners = np.arange(len(duties)).repeat([len(own) for own in trips])
        ends = [{p for piece in duty.pieces for p in (piece[0], piece[-1])} for duty in duties]
        everyone = np.concatenate(trips)

        def likeness(to: Ints) -> Floats:
            """How near each duty's trips come to these, in place and time, from 0 to 1."""
            to = np.unique(to)[:, None]
            hours = np.abs(day.departure[to] - day.departure[everyone]) / 3600
            near = (self._nearness[day.origin[to], day.origin[everyone]] / (1 + hours**2)).max(
                axis=0
            )
            return np.bincount(owners, near) / np.bincount(owners)

        if len(around):
            first = int((likeness(around) * (1 + random.random(len(duties)))).argmax())
        else:
            first = int(random.choice(len(duties), p=(waste + 0.1) / (waste + 0.1).sum()))
        by_waste, by_handover = random.uniform(0.1, 0.6), random.uniform(0.3, 1)
        chosen, similarity, handovers = [first], np.zeros(len(duties)), np.zeros(len(duties))
        while len(chosen) < size:
            similarity += likeness(trips[chosen[-1]])
            handovers += [not ends[chosen[-1]].isdisjoint(own) for own in ends]
            score = (
                by_waste * np.sqrt(waste) + by_handover * handovers + 1.5 * similarity / len(chosen)
            )
            score += random.random(len(duties))
            score[chosen] = -np.inf
            chosen.append(int(score.argmax()))
        return [duties[index] for index in chosen]
