"""What the models of vehicles and duties share: a column for each duty, and the plan's limits."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack

import decomp
from decomp.problems.scheduling._day import START, Floats, Index, Ints
from decomp.problems.scheduling._duties.graph import DutyGraphs
from decomp.problems.scheduling._duties.oracle import MEASURES, MeteredOracle
from decomp.problems.scheduling._duties.resources import DutyGraph
from decomp.problems.scheduling._duties.work import NO_DRIVER, Work
from decomp.problems.scheduling._integrated.columns import Meaning, add_vehicle_decisions
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.moves import Moves
from decomp.problems.scheduling._integrated.prices import Prices

Entries = tuple[Index, Index, Floats | float]  # rows, columns and values; a row of -1 is none
_FEWEST_PATHS, _PATHS_PER_TRIP, _LONG_PATHS_PER_TRIP = 150, 0.5, 2
_USUAL_OVERLAP, _SMALL_OVERLAP = 0.85, 0.6
# A rest rule leaves too many labels for an exact stage; on a large day, even for a wide one.
_WIDTHS, _REST_WIDTHS, _LARGE_DAY_REST_WIDTHS = (8, 32, None), (8, 32, 1000), (8, 16, 32)
_LARGE_DAY_TRIPS, _FIRST_SPARSE_WIDTH = 600, 4


class Sketch(NamedTuple):
    """How a heuristic's model differs from the true one.

    Attributes:
        break_rules: By duty type, if not all of its own.
        is_sparse: Whether drivers walk only to near places, and pricing starts narrower.
    """

    one_piece_discount: float = 0.0
    break_rules: Sequence[Sequence[str]] = ()
    is_sparse: bool = False


class Formulation(ABC):
    """A model for completing `kept` with duties that drive the given moves.

    If the run stops while it is built, the model is incomplete; solving then stops at once too.
    """

    _has_long_paths = False

    def __init__(
        self,
        kept: Draft,
        moves: Sequence[Moves],
        run: decomp.Run,
        *,
        sketch: Sketch | None = None,
    ) -> None:
        self.kept, self.crew, self.day = kept, kept.crew, kept.crew.day
        self._sketch = sketch or Sketch()
        crew, day, fleets = self.crew, self.day, self.day.fleets
        tails = np.concatenate([np.zeros(0, np.intp), *(depot.tails for depot in moves)])
        trips = np.unique(day.trip[tails[day.kind[tails] == START]])
        # The model counts the vehicles of its own depots anew, those of fixed blocks aside.
        is_modelled = np.isin(fleets.depot, [depot.depot for depot in moves])
        settled = np.where(is_modelled, Draft(crew).vehicles, kept.vehicles)
        self.model = decomp.Model(
            offset=kept.running_cost
            + float(settled @ fleets.fixed_cost[fleets.vehicle])
            + crew.penalty * (len(kept.uncovered) - len(trips))
        )
        self._cover_row = np.full(len(day.trips), -1)
        self._cover_row[trips] = self.model.add_rows(np.ones(len(trips)), 1)
        self._add_variables(np.full(len(trips), crew.penalty), [(self._cover_row[trips], 1.0)], 1)
        room = [most - settled[[*own]].sum() for own, most in fleets.capacities]
        self._limit_rows = np.array(
            self.model.add_rows(upper=np.append(crew.limits.most - kept.usage, room)), np.intp
        )
        excess = np.full(len(self._limit_rows), crew.excess_penalty)
        self._add_variables(excess, [(self._limit_rows, -1.0)], 100 * len(day.trips), integer=False)

        self.meanings: dict[decomp.Subproblem, Meaning] = {}
        for depot in moves:
            self._add_vehicles(depot)
        self._add_duties(moves, run)

    @abstractmethod
    def _duals(self, prices: Prices) -> Floats:
        """Multipliers for this model's rows."""

    @abstractmethod
    def _add_vehicles(self, moves: Moves) -> None:
        """Adds the rows and the variables that make a depot's pieces join up."""

    @abstractmethod
    def _vehicle_entries(self, moves: Moves) -> list[Entries]:
        """Ties a depot's moves, starts and ends to those rows."""

    @abstractmethod
    def _waits(self, solution: decomp.Solution) -> Ints:
        """The depot, the tail and the head of each unattended wait."""

    def decode(self, solution: decomp.Solution) -> Draft:
        """The kept duties and those of the solution."""
        waits = self._waits(solution).T.tolist()
        parts = [Work.of(self.crew, depot, NO_DRIVER, (tuple(move),)) for depot, *move in waits]
        return self.kept.joined([*parts, *self.duties(solution.columns)])

    def duties(self, columns: Iterable[decomp.Column]) -> list[Work]:
        """Those that the columns stand for."""
        pairs = ((self.meanings.get(column.subproblem), column) for column in columns)
        return [meaning.duty(column) for meaning, column in pairs if meaning]

    def decomposition(
        self, options: decomp.Options, prices: Prices, duties: Iterable[Work] = ()
    ) -> decomp.Decomposition:
        """It starts from these prices and duties."""
        return decomp.Decomposition(
            self.model, options, duals=self._duals(prices), columns=self.columns(duties)
        )

    def columns(self, duties: Iterable[Work]) -> list[decomp.Column]:
        """Those of the duties that the model can hold."""
        homes = {(own.moves.depot, own.kind): part for part, own in self.meanings.items()}
        parts = ((homes.get((duty.depot, duty.kind)), duty) for duty in duties)
        return [
            *filter(None, (self.meanings[part].column(part, duty) for part, duty in parts if part))
        ]

    def add_vehicle_decisions(self) -> None:
        add_vehicle_decisions(self.model, self.meanings, self.crew)

    def _variety(self, moves: Moves) -> tuple[int, float]:
        """The most paths of a call, and their overlap. Long paths need many that differ."""
        trips = int(np.count_nonzero(self.day.kind[moves.tails] == START))
        if self._has_long_paths or self.crew.is_metered:
            return max(_FEWEST_PATHS, _LONG_PATHS_PER_TRIP * trips), _SMALL_OVERLAP
        return max(_FEWEST_PATHS, int(_PATHS_PER_TRIP * trips)), _USUAL_OVERLAP

    def _capacity_rows(self, fleet: int) -> list[int]:
        rows = self._limit_rows[len(self.crew.limits.most) :].tolist()
        return [
            row
            for row, (own, _) in zip(rows, self.day.fleets.capacities, strict=True)
            if fleet in own
        ]

    def _add_variables(
        self,
        costs: Floats,
        rows: Sequence[tuple[Ints, float]],
        upper: float,
        *,
        integer: bool = True,
    ) -> range:
        entries = [(own, np.arange(len(costs)), value) for own, value in rows]
        return self.model.add_variables(
            costs, self._matrix(entries, len(costs)), upper=upper, integer=integer
        )

    def _matrix(self, entries: Sequence[Entries], width: int) -> csc_array:
        rows, columns, values = np.hstack(
            [np.array(np.broadcast_arrays(*own)).reshape(3, -1) for own in entries]
        )
        real = rows >= 0
        places = rows[real].astype(np.intp), columns[real].astype(np.intp)
        return csc_array((values[real], places), (self.model.rows, width))

    def _add_duties(self, moves: Sequence[Moves], run: decomp.Run) -> None:
        crew, rules, sketch = self.crew, self.crew.rules, self._sketch
        builders = [
            DutyGraphs(crew, own.depot, own.tails, own.heads, short_walks=sketch.is_sparse)
            for own in moves
        ]
        tasks = [
            (k, kind, rule)
            for kind, names in enumerate(
                sketch.break_rules or [own.break_rules for own in crew.types]
            )
            for rule in [*map(rules.break_rules.get, names)] or [None]
            for k in range(len(moves))
        ][::-1]
        graphs = run.map(
            lambda task: (
                None if run.stopped else builders[task[0]].build(crew.types[task[1]], task[2])
            ),
            tasks,
        )
        ties = [self._ties(depot) for depot in moves]
        for (k, kind, _), graph in zip(tasks, graphs, strict=True):
            if graph is not None:
                is_single = crew.types[kind].pieces == (1, 1)
                cost = crew.duty_costs[kind] - sketch.one_piece_discount * is_single
                self._add_subproblem(moves[k], kind, graph, *ties[k], fixed_cost=cost)

    def _add_subproblem(
        self,
        moves: Moves,
        kind: int,
        graph: DutyGraph,
        costs: Floats,
        matrix: csc_array,
        *,
        fixed_cost: float,
    ) -> None:
        used = np.zeros(len(costs) + 1, dtype=bool)
        used[graph.variables] = True
        variables = np.flatnonzero(used[:-1])
        of_arc = np.append(used[:-1].cumsum() - 1, -1)[graph.variables]
        costs, matrix, rules = costs[variables], matrix[:, variables], self.crew.rules
        paths, overlap = self._variety(moves)
        oracle: decomp.Oracle
        if self.crew.is_metered:
            is_large = len(self.day.trips) > _LARGE_DAY_TRIPS
            widths = (
                (_LARGE_DAY_REST_WIDTHS if is_large else _REST_WIDTHS) if rules.rest else _WIDTHS
            )
            oracle = MeteredOracle(rules, graph, of_arc, widths, paths, overlap)
            weights = self.crew.limits.weights[:, moves.depot, kind]
            row, measure = weights.nonzero()
            measures = self._matrix(
                [(self._limit_rows[row], measure, weights[row, measure])], MEASURES
            )
            costs = np.append(costs, np.arange(MEASURES) == MEASURES - 1)
            matrix = hstack([matrix, measures], "csc")
        else:
            first = _FIRST_SPARSE_WIDTH if self._sketch.is_sparse else _WIDTHS[0]
            oracle = decomp.PathOracle(
                graph.graph, of_arc, widths=(first, _WIDTHS[1]), max_paths=paths, overlap=overlap
            )
        subproblem = self.model.add_subproblem(
            oracle,
            costs,
            matrix,
            fixed_cost=fixed_cost,
            integer=np.arange(len(costs)) <= len(variables),
            name=f"{[*rules.duty_types][kind]} duties at {self.day.depot_names[moves.depot]}",
        )
        self.meanings[subproblem] = Meaning(self.crew, moves, kind, variables)

    def _ties(self, moves: Moves) -> tuple[Floats, csc_array]:
        """The costs and the matrix of a depot's moves, starts and ends."""
        day = self.day
        costs = np.append(
            day.move_costs(moves.depot, moves.tails, moves.heads), np.zeros(2 * len(moves.points))
        )
        trips = np.flatnonzero(day.kind[moves.tails] == START)
        cover = self._cover_row[day.trip[moves.tails[trips]]], trips, 1.0
        return costs, self._matrix([cover, *self._vehicle_entries(moves)], len(costs))
