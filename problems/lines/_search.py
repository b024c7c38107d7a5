"""Solves the path model, and the model with transfers over a pool that the path model gives."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

import decomp
from decomp.problems.lines._formulation import Formulation, Service, line_column
from decomp.problems.lines._passengers import Way, Ways, travellers
from decomp.problems.lines._pricing import PricingName
from decomp.problems.lines._problem import Floats, Problem, Route, canonical
from decomp.problems.lines._restricted import Draft, assign, choose, fits

_ROOT_GAP, _ROOT_SHARE, _IN_USE = 3e-4, 0.35, 1e-4
_SMALL, _NODES, _MOST_ROUTES, _FREED = 3000, 200, 80, 6  # small is in ways for the passengers
_IDLE_ROUNDS, _POOL = 6, 60


class Search:
    """Keeps the best draft, a proven bound, and the routes and ways that it has met."""

    def __init__(self, ways: Ways, options: decomp.Options, run: decomp.Run) -> None:
        self.ways, self._options, self._run = ways, options, run
        problem = self._problem = ways.problem
        self._random, self._groups = np.random.default_rng(options.seed), travellers(ways)
        self.best = Draft((), {}, problem.unserved_cost * problem.demand.sum())
        quickest = np.minimum(
            problem.minute_cost * problem.shortest.clip(max=1e18), problem.unserved_cost
        )
        self.bound = float((problem.demand * quickest * np.isfinite(problem.shortest)).sum())
        self.routes, self._paths = dict[Route, float](), set[Way]()

    def generate(self, pricing: PricingName) -> None:
        """The path model."""
        if not self._groups:
            return
        whole = Formulation(self.ways)
        whole.add_limits()
        whole.add_passengers(self._groups)
        whole.add_lines(pricing, self._options.seed)
        whole.add_cuts()
        start = whole.columns(self._single_edges())
        self._paths.update(whole.journeys(start))
        loads = self._loads(whole, [c for c in start if c.subproblem not in whole.lines][::2])
        self._offer(self._cover(loads, pricing, self._run.part(0.2 * self._run.remaining)))
        root = decomp.Decomposition(
            whole.model, self._options, duals=self._first_duals(whole), columns=start
        )
        point = self._relax(whole, root, proves=True)
        loads, idle = self._loads(whole, point.columns, point.weights), 0
        while not self._is_done and (idle < _IDLE_ROUNDS or self._run.deadline < math.inf):
            before = self.best.cost
            if not idle % 3:
                self._offer(self._cover(loads, pricing, self._run.part(0.3 * self._run.remaining)))
            self._recombine()
            loads = self.best.loads(self.ways)
            idle = 0 if self.best.cost < before * (1 - 1e-4) else idle + 1

    def select(self, routes: Sequence[Route], start: Sequence[Service], bound: float) -> None:
        """The model with transfers, from the path model's lines and its bound."""
        self.bound = max(self.bound, bound)
        if not routes or not self._groups:
            return
        self._offer(start)
        whole = Formulation(self.ways)
        whole.add_limits()
        whole.add_passengers(self._groups)
        whole.add_pool(routes)
        root = decomp.Decomposition(whole.model, self._options, columns=whole.columns([]))
        self.routes = dict(zip(routes, self._relax(whole, root, proves=False).values, strict=True))
        idle = 0
        while not self._is_done and (idle < _IDLE_ROUNDS or self._run.deadline < math.inf):
            before = self.best.cost
            self._recombine()
            idle = 0 if self.best.cost < before * (1 - 1e-4) else idle + 1

    def pool(self) -> list[Route]:
        """The best lines' routes, and the whole ways of the busiest pairs."""
        routes = dict.fromkeys(route for route, _ in self.best.services)
        weights = Counter[Route]()
        for (_, _, links), flow in self.best.flows.items():
            weights[canonical(tuple(self.ways.arcs[[*links]].tolist()))] += flow * len(links) ** 2
        given = [] if self._problem.network.directed else self._problem.pool_routes()
        busiest = [route for route, _ in weights.most_common() if self._problem.is_allowed(route)]
        others = filter(self._problem.is_allowed, map(canonical, given))
        return [*routes | dict.fromkeys([*others, *busiest[:_POOL]])]

    def _relax(
        self, whole: Formulation, root: decomp.Decomposition, *, proves: bool
    ) -> decomp.Point:
        def hear(event: decomp.Progress) -> None:
            self.bound = max(self.bound, (proves and event.bound) or 0)
            self._report(event.phase)

        run = self._run.part(_ROOT_SHARE * self._run.remaining).heard_by(hear)
        point = root.relax(run.part(0) if self._is_done else run, gap=_ROOT_GAP, patience=20).point
        used = [(c, w) for c, w in zip(point.columns, point.weights, strict=True) if w > _IN_USE]
        self._paths.update(whole.journeys(column for column, _ in used))
        for column, weight in used:
            for route, _ in whole.services([column]):
                self.routes[route] = self.routes.get(route, 0) + weight
        return point

    def _first_duals(self, whole: Formulation) -> Floats:
        """A place costs what it does on a long line that is full both ways."""
        problem, duals = self._problem, np.zeros(whole.model.rows)
        for link in np.flatnonzero(self.ways.rows >= 0):
            kind, arc = problem.kind((link,)), self.ways.arcs[link]
            fixed = kind.fixed_cost / kind.frequencies[-1] / (2 * problem.settings.max_stops)
            duals[self.ways.rows[link]] = (
                kind.minute_cost * problem.minutes[arc] + fixed
            ) / kind.capacity
        return duals

    def _single_edges(self) -> list[Service]:
        routes = filter(
            self._problem.is_allowed, ((2 * e,) for e in range(len(self._problem.modes)))
        )
        return [(route, self._problem.kind(route).frequencies[-1]) for route in routes]

    def _loads(
        self, whole: Formulation, columns: Sequence[decomp.Column], weights: Floats | None = None
    ) -> Floats:
        loads, groups = np.zeros(whole.model.rows), dict(whole.groups)
        for column, weight in zip(
            columns, np.ones(len(columns)) if weights is None else weights, strict=True
        ):
            if column.subproblem in groups and weight > 0:
                loads -= weight * (column.subproblem.matrix @ column.dense())
        return loads[: self.ways.capacities]

    def _cover(self, loads: Floats, pricing: PricingName, run: decomp.Run) -> list[Service] | None:
        """Lines for fixed loads, by a dive. What they lack costs as much as unserved passengers."""
        if self._is_done or not self.ways.capacities:
            return None if self._is_done else []
        problem, arcs = self._problem, self.ways.arcs[self.ways.rows >= 0]
        kinds = [problem.kind((arc,)) for arc in arcs]
        runs = loads.reshape(-1, 2).max(axis=1).repeat(2) / [kind.capacity for kind in kinds]
        is_whole = [not k.continuous and not np.mod(k.frequencies, 1).any() for k in kinds]
        needed = np.where(is_whole, np.ceil(runs - 1e-3), runs) * [kind.capacity for kind in kinds]
        cover = Formulation(self.ways, needed * (np.arange(len(arcs)) % 2))
        cover.add_limits()
        cover.add_lines(pricing, seed := int(self._random.integers(2**62)))
        lacking = np.eye(cover.model.rows, len(arcs))[:, 1::2]
        cover.model.add_variables(
            [problem.unserved_cost] * (len(arcs) // 2), lacking, upper=needed[1::2]
        )
        options = replace(self._options, master="proximal", seed=seed, dive_undos=5)
        duals, met = self._first_duals(cover), list[decomp.Column]()
        duals[: len(arcs)] *= 2 * (np.arange(len(arcs)) % 2)
        start = cover.columns([*self._single_edges(), *self.best.services])
        solution = decomp.Decomposition(cover.model, options, duals=duals, columns=start).dive(
            run.heard_by(None), met=met
        )
        for route, _ in cover.services(met):
            self.routes.setdefault(route, 0)
        return solution and [own for own in cover.services(solution.columns) if own[1]]

    def _recombine(self) -> None:
        """A MIP over routes that were met, and parts of the best. If large, most lines stay."""
        if self._is_done:
            return
        services = [
            self.best.services[k] for k in self._random.permutation(len(self.best.services))
        ]
        freed = (
            len(services) if len(services) <= 2 * _FREED and self._random.random() < 0.3 else _FREED
        )
        if services:
            near = set(self._problem.tails[[*services[0][0]]])
            services.sort(key=lambda own: near.isdisjoint(self._problem.tails[[*own[0]]]))
        own, kept = [route for route, _ in services[:freed]], services[freed:]
        others = sorted(self.routes, key=lambda route: -self.routes[route] - self._random.random())
        if self.ways.routes is None:
            pieces = [*self._pieces(own)]
            own += [pieces[k] for k in self._random.permutation(len(pieces))[: _MOST_ROUTES // 2]]
        routes = [*dict.fromkeys([*own, *others])][:_MOST_ROUTES]
        paths = self._paths if len(self._paths) <= _SMALL else self.best.flows
        run = self._run.part(0.2 * self._run.remaining + 0.5)
        self._offer(
            choose(self.ways, routes, paths, self._options.solver, run, kept=kept, max_nodes=_NODES)
        )

    def _pieces(self, routes: list[Route]) -> Iterable[Route]:
        """The two ends of each route, and what two routes that meet can be joined to."""
        tails, heads = self._problem.tails, self._problem.heads
        ways = routes + [tuple(arc ^ 1 for arc in reversed(route)) for route in routes]
        fronts = [route[:k] for route in ways for k in range(1, len(route) + 1)]
        backs = [route[k:] for route in ways for k in range(len(route))]
        joined = (a + b for a in fronts for b in backs if heads[a[-1]] == tails[b[0]])
        return filter(self._problem.is_allowed, sorted(set(map(canonical, [*fronts, *joined]))))

    def _offer(self, services: Sequence[Service] | None) -> None:
        """Routes the passengers on these lines, with new ways where that helps."""
        if (
            services is None
            or self._run.stopped
            or sorted(services) == sorted(self.best.services) != []
        ):
            return
        services = sorted(services, key=lambda own: -own[1] * len(own[0]))
        while not fits(self.ways, services):
            services.pop()
        self._assign(services)
        columns = (line_column(self.ways, *own)[: self.ways.capacities] for own in services)
        routing = Formulation(self.ways, -sum(columns, np.zeros(self.ways.capacities)))
        routing.add_passengers(self._groups)
        if self.ways.capacities and not self._is_done:
            start, run = (
                routing.columns([]),
                self._run.part(0.15 * self._run.remaining).heard_by(None),
            )
            point = (
                decomp.Decomposition(routing.model, self._options, columns=start)
                .relax(run, gap=_ROOT_GAP, patience=10)
                .point
            )
            known = len(self._paths)
            self._paths.update(
                routing.journeys(
                    c for c, w in zip(point.columns, point.weights, strict=True) if w > _IN_USE
                )
            )
            if len(self._paths) > known:
                self._assign(services)

    def _assign(self, services: Sequence[Service]) -> None:
        draft = assign(self.ways, services, self._paths, self._options.solver, self._run)
        if draft is not None and draft.cost < self.best.cost:
            self.best = draft
            for route, _ in services:
                self.routes.setdefault(route, 0)
        self._report("improve")

    @property
    def _is_done(self) -> bool:
        return self._run.stopped or self.bound >= self.best.cost * (
            1 - max(self._options.gap, 1e-6)
        )

    def _report(self, phase: str) -> None:
        self._run.report(phase, bound=self.bound, cost=self.best.cost)


def search_paths(
    problem: Problem, options: decomp.Options, pricing: PricingName, run: decomp.Run
) -> Search:
    """Under the model `transfers`, the path model gets a third of the time."""
    is_first = problem.settings.model == "transfers"
    own = run.part(run.remaining / 3).heard_by(None) if is_first else run
    search = Search(Ways(problem), replace(options, gap=max(options.gap, 0.02 * is_first)), own)
    search.generate(pricing)
    if is_first:
        routes, first = search.pool(), search
        search = Search(Ways(problem, routes), options, run)
        search.select(routes, first.best.services, first.bound)
    return search
