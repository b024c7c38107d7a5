"""Frees a few duties that are poor and close to each other, and schedules their work again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import decomp
from decomp.problems.scheduling._day import Floats, Ints
from decomp.problems.scheduling._duties.limits import Caps
from decomp.problems.scheduling._duties.work import Work
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.flow_model import FlowModel
from decomp.problems.scheduling._integrated.formulation import Restriction
from decomp.problems.scheduling._integrated.prices import Prices
from decomp.problems.scheduling._integrated.scope import Scope

_FEWEST_DUTIES, _USUAL_SPREAD, _MOST_DUTIES = 9, 10, 40
_STEPS_PER_MORE_DUTY = 5  # neighbourhoods grow while the search stalls
_FOREIGN_DEPOT_SHARE = 0.1
_MOST_UNCOVERED = 50
_ROOM_TO_CHOOSE = 3  # steps side by side keep apart if so many times their duties are left
# A duty is saved by emptying it. Making one-piece duties cheaper rewards the step half-way there.
_ONE_PIECE_DISCOUNT = 0.25
_DRIFT = 0.1  # how much dearer a step may end, as a share of a duty's cost
_NEARBY_SECONDS = 600


class Part(NamedTuple):
    """The duties to free, the uncovered trips to try, and the depots that may take their work."""

    duties: list[Work]
    missing: Ints
    depots: list[int]


class Neighbourhoods:
    """The scheduling problem's part of `decomp.improve`."""

    def __init__(
        self,
        scope: Scope,
        prices: Prices,
        options: decomp.Options,
        on_plan: Callable[[Draft], None],
    ) -> None:
        self._scope, self._prices, self._options, self._on_plan = scope, prices, options, on_plan
        crew, self._locked = scope.crew, set(scope.locked.duties)
        self._crew, self._day = crew, crew.day
        self._reduced_cost = lru_cache(len(crew.day.trips))(partial(prices.reduced_cost, crew.day))
        self._discount = _ONE_PIECE_DISCOUNT * min(kind.cost for kind in crew.types)
        self._drift = _DRIFT * min(kind.cost for kind in crew.types)
        self._nearness = np.exp(-crew.walk / _NEARBY_SECONDS)

    def __getstate__(self) -> dict[str, object]:
        """A worker only explores."""
        return vars(self) | {"_on_plan": None, "_reduced_cost": None}

    def cost(self, draft: Draft) -> float:
        return draft.penalised_cost

    def choose(self, draft: Draft, busy: Sequence[Part], random: Generator, stalled: int) -> Part:
        day = self._day
        size = _FEWEST_DUTIES + int(
            random.random() * (_USUAL_SPREAD + stalled / _STEPS_PER_MORE_DUTY)
        )
        missing = np.intersect1d(draft.uncovered, self._crew.possible)
        if len(missing) and (not draft.duties or random.random() < 1 / (1 + stalled / 5)):
            gap = np.abs(day.departure[missing] - day.departure[random.choice(missing)])
            missing = missing[np.argsort(gap, kind="stable")[:_MOST_UNCOVERED]]
        else:
            missing = missing[:0]
        duties = [duty for duty in draft.duties if duty not in self._locked]
        size = min(size, _MOST_DUTIES)
        taken = {duty for part in busy for duty in part.duties}
        if len(duties) >= len(taken) + _ROOM_TO_CHOOSE * size:
            duties = [duty for duty in duties if duty not in taken]
        freed = self._related(duties, size, missing[:1], random)
        depots = {duty.depot for duty in freed}
        if len(missing) and not self._scope.free[missing[0]]:
            depots.update(day.depots)
        elif len(missing) or draft.excess or random.random() < _FOREIGN_DEPOT_SHARE:
            depots.add(int(random.choice(day.depots)))
        return Part(freed, missing, sorted(depots))

    def explore(self, draft: Draft, part: Part, random: Generator, run: decomp.Run) -> Draft | None:
        trips, freed = np.ones(len(self._day.trips), dtype=bool), part.duties
        trips[np.setdiff1d(draft.uncovered, part.missing)] = False
        kept = draft.released(freed)
        moves = self._scope.open_moves(kept, trips, part.depots)
        restriction = Restriction(self._discount, caps=self._caps(draft, random))
        formulation = FlowModel(kept, moves, run, restriction=restriction)
        options = replace(
            self._options,
            dive_share=0.1,
            seed=int(random.integers(2**32)),
        )
        decomposition = formulation.decomposition(options, self._prices, freed)
        cutoff = draft.penalised_cost - self._discounts(freed) + self._drift + 1e-6
        cutoff -= draft.depot_change_cost  # which the model leaves out
        solution = decomposition.dive(run, cutoff=cutoff)
        return None if solution is None else formulation.decode(solution)

    def merge(self, current: Draft, origin: Draft, found: Draft) -> Draft:
        removed, added = set(origin.parts) - set(found.parts), found.without(origin.parts)
        candidates = [found]
        both = current.without(removed).joined(added.parts)
        if removed <= set(current.parts) and both.is_closed:
            candidates.insert(0, both)
        best = min(candidates, key=self._guide)
        self._on_plan(min(candidates, key=lambda draft: draft.rank))
        allowance = self._drift if current is origin or best is not found else 0
        return best if self._guide(best) <= self._guide(current) + allowance else current

    def _caps(self, draft: Draft, random: Generator) -> Caps | None:
        """For a duty fewer, as many, or one more. None while the plan needs mending."""
        limits = self._crew.limits
        if not limits.has_shares or draft.needs_mending:
            return None
        return limits.caps(draft.duties_by_depot, int(random.integers(-1, 2)))

    def _guide(self, draft: Draft) -> float:
        return draft.penalised_cost - self._discounts(list(draft.duties))

    def _discounts(self, duties: list[Work]) -> float:
        return self._discount * sum(self._crew.types[duty.kind].pieces == (1, 1) for duty in duties)

    def _related(
        self, duties: list[Work], size: int, around: Ints, random: Generator
    ) -> list[Work]:
        """Starts from a wasteful duty or a given trip, and adds what is wasteful and related."""
        day = self._day
        if len(duties) <= size:
            return list(duties)
        waste = np.maximum([*map(self._reduced_cost, duties)], 0)
        waste /= waste.mean() or 1
        trips = [day.trip[duty.moves[1]] for duty in duties]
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
