"""The integrated problem as a decomposition.

Every move of a vehicle needs a driver, so vehicles need no variables on their moves: a duty pays
for the moves that it drives. Its column covers trips, takes a vehicle where each piece starts,
and leaves one where it ends. Flow rows make the pieces join up: one for each depot at each end
of a trip, and a chain of them along each depot's day. Vehicles that stand in the depot are
ordinary variables, and those that stand there overnight are the fleet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

import decomp
from decomp.problems.scheduling._day import END, PULL_IN, PULL_OUT, START, Floats, Ints
from decomp.problems.scheduling._draft import Draft, Points, Work
from decomp.problems.scheduling._duty_graph import DutyGraphs
from decomp.problems.scheduling._moves import Moves
from decomp.problems.scheduling._prices import Prices


@dataclass(frozen=True, eq=False)
class _Part:
    """What a subproblem's variables mean."""

    moves: Moves
    kind: int
    variables: Ints  # among the depot's moves, starts and ends


class Formulation:
    """The model for completing `kept` with duties that drive the given moves.

    If the run stops while it is built, the model is incomplete; solving then stops at once too.
    """

    def __init__(
        self,
        kept: Draft,
        moves: Sequence[Moves],
        run: decomp.Run,
        *,
        one_piece_discount: float = 0.0,
    ) -> None:
        self.kept, self.day = kept, kept.day
        day, costs = self.day, self.day.rules.costs
        tails = np.concatenate([np.zeros(0, np.intp), *(depot.tails for depot in moves)])
        trips = np.unique(tails[tails % 4 == START] // 4)
        modelled = {depot.depot for depot in moves}
        elsewhere = Draft(day, tuple(duty for duty in kept.duties if duty.depot not in modelled))
        self.model = decomp.Model(
            offset=kept.driving_cost
            + costs.vehicle * elsewhere.vehicles
            + day.penalty * (len(kept.uncovered) - len(trips))
        )
        self._cover_row = np.full(len(day.trips), -1)
        self._cover_row[trips] = self.model.add_rows(np.ones(len(trips)), 1)
        self._flow_row = np.full(day.time.shape, -1)
        self._parts: dict[decomp.Subproblem, _Part] = {}

        self._add_variables(np.full(len(trips), day.penalty), self._cover_row[trips], upper=1)
        for depot in moves:
            self._add_vehicles(depot)
        self._add_duties(moves, run, one_piece_discount)

    def decode(self, solution: decomp.Solution) -> Draft:
        """The kept duties and those of the solution."""
        duties = []
        for column in solution.columns:
            part = self._parts[column.subproblem]
            duties.append(Work(part.moves.depot, part.kind, self._pieces(part, column.variables)))
        return self.kept.joined(duties)

    def prices(self, duals: Floats) -> Prices:
        """This model's multipliers, in a form that suits any model of the same day."""
        padded = np.append(duals, 0.0)
        return Prices(padded[self._cover_row], padded[self._flow_row])

    def duals(self, prices: Prices) -> Floats:
        """The reverse of `prices`."""
        padded = np.zeros(self.model.rows + 1)
        padded[self._cover_row], padded[self._flow_row] = prices.trips, prices.vehicles
        return padded[:-1]

    def _add_variables(
        self, costs: Floats, into: Ints, out_of: Ints | None = None, *, upper: int
    ) -> None:
        columns = np.arange(len(costs))
        blocks = [(into, columns, 1.0)] + ([] if out_of is None else [(out_of, columns, -1.0)])
        matrix = _matrix(blocks, (self.model.rows, len(costs)))
        self.model.add_variables(costs, matrix, upper=upper, integer=True)

    def _add_vehicles(self, moves: Moves) -> None:
        day, depot = self.day, moves.depot
        _, tails, heads = self.kept.moves[:, self.kept.moves[0] == depot]
        size = day.time.shape[1]
        needed = np.bincount(tails, minlength=size) - np.bincount(heads, minlength=size)
        points = np.union1d(moves.points, np.flatnonzero(needed))
        on_trip = (points % 4 == START) | (points % 4 == END)
        stops, visits = points[on_trip], points[~on_trip]
        self._flow_row[depot, stops] = self.model.add_rows(needed[stops], needed[stops])
        if not len(visits):
            return

        # Arrivals and the departures that follow them share a row.
        visits = visits[np.lexsort([visits % 4 == PULL_OUT, day.time[depot, visits]])]
        arrives = visits % 4 == PULL_IN
        period = np.concatenate([[0], np.cumsum(arrives[1:] & ~arrives[:-1])])
        demand = np.bincount(period, needed[visits])
        rows = np.array(self.model.add_rows(demand, demand))
        self._flow_row[depot, visits] = rows[period]
        costs = np.zeros(len(rows))
        costs[-1] = day.rules.costs.vehicle
        self._add_variables(costs, np.roll(rows, -1), rows, upper=len(day.trips))
        # Longer stays add no solution, but let the proximal master shift vehicles in fewer sweeps.
        stride = 2
        while 2 * stride < len(rows):
            marks = rows[::stride]
            self._add_variables(
                np.zeros(len(marks) - 2), marks[2:], marks[:-2], upper=len(day.trips)
            )
            stride *= 4

    def _add_duties(
        self, moves: Sequence[Moves], run: decomp.Run, one_piece_discount: float
    ) -> None:
        day, kinds = self.day, self.day.types
        builders = [DutyGraphs(day, depot) for depot in moves]
        tasks = [(k, kind) for kind in range(len(kinds)) for k in range(len(moves))][::-1]
        graphs = run.map(
            lambda task: None if run.stopped else builders[task[0]].build(kinds[task[1]]), tasks
        )
        ties = [self._ties(depot) for depot in moves]
        for (k, kind), built in zip(tasks, graphs, strict=True):
            if built is None:
                continue
            (graph, of_arc), (costs, matrix) = built, ties[k]
            used = np.zeros(len(costs) + 1, dtype=bool)
            used[of_arc] = True
            variables = np.flatnonzero(used[:-1])
            number = np.append(used[:-1].cumsum() - 1, -1)
            subproblem = self.model.add_subproblem(
                decomp.PathOracle(graph, number[of_arc], max_paths=150),
                costs[variables],
                matrix[:, variables],
                fixed_cost=day.rules.costs.duty - one_piece_discount * (kinds[kind].pieces == 1),
                name=f"duty type {kind} at depot {day.timetable.depots[moves[k].depot]}",
            )
            self._parts[subproblem] = _Part(moves[k], kind, variables)

    def _ties(self, moves: Moves) -> tuple[Floats, csc_array]:
        """The costs and the matrix of a depot's moves, starts and ends."""
        count, rows = len(moves.tails), self._flow_row[moves.depot, moves.points]
        trips = np.flatnonzero(moves.tails % 4 == START)
        starts = count + np.arange(len(rows))
        blocks = [
            (self._cover_row[moves.tails[trips] // 4], trips, 1.0),
            (rows, starts, -1.0),
            (rows, starts + len(rows), 1.0),
        ]
        costs = np.zeros(count + 2 * len(rows))
        costs[:count] = self.day.move_costs(moves.depot, moves.tails, moves.heads)
        return costs, _matrix(blocks, (self.model.rows, len(costs)))

    def add_vehicle_decisions(self) -> None:
        """Dives settle the vehicles first: what follows what, and from which depot."""
        size = self.day.time.shape[1]
        connections, homes = {}, {}
        for subproblem, part in self._parts.items():
            moves = part.variables[part.variables < len(part.moves.tails)]
            tails, heads = part.moves.tails[moves], part.moves.heads[moves]
            rest = np.full(len(part.variables) - len(moves), -1)
            on_trip = tails % 4 == START
            connections[subproblem] = np.append(np.where(on_trip, -1, tails * size + heads), rest)
            home = tails * size + part.moves.depot
            homes[subproblem] = np.append(np.where(on_trip, home, -1), rest)
        options, keys = _numbered(connections)
        tails, heads = np.divmod(keys, size)
        leaves = np.where(tails % 4 == END, tails // 4, -1)
        enters = np.where(heads % 4 == START, heads // 4, -1)
        self.model.add_decisions(options, [leaves, enters])
        options, keys = _numbered(homes)
        self.model.add_decisions(options, [keys // size // 4])

    def _pieces(self, part: _Part, variables: Ints) -> tuple[Points, ...]:
        moves, chosen = part.moves, part.variables[variables]
        count = len(moves.tails)
        driven = chosen[chosen < count]
        following = dict(
            zip(moves.tails[driven].tolist(), moves.heads[driven].tolist(), strict=True)
        )
        marks = chosen[chosen >= count] - count
        starts = moves.points[marks[marks < len(moves.points)]].tolist()
        ends = set(moves.points[marks[marks >= len(moves.points)] - len(moves.points)].tolist())
        pieces = []
        for start in sorted(starts, key=lambda point: self.day.time[moves.depot, point]):
            points = [start, following[start]]
            while points[-1] not in ends:
                points.append(following[points[-1]])
            pieces.append(tuple(points))
        return tuple(pieces)


def _matrix(blocks: list[tuple[Ints, Ints, float]], shape: tuple[int, int]) -> csc_array:
    rows = np.concatenate([rows for rows, _, _ in blocks])
    columns = np.concatenate([columns for _, columns, _ in blocks])
    entries = np.concatenate([np.full(len(rows), entry) for rows, _, entry in blocks])
    return csc_array((entries, (rows, columns)), shape)


def _numbered(
    keys: dict[decomp.Subproblem, Ints],
) -> tuple[dict[decomp.Subproblem, Ints], Ints]:
    """Replaces keys by their ranks, keeping -1; also returns the key of each rank."""
    distinct = np.unique(np.concatenate([[-1], *keys.values()]))
    return {part: distinct.searchsorted(own) - 1 for part, own in keys.items()}, distinct[1:]
