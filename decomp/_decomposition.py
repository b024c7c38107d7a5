"""Solving a model, step by step or in one call."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from decomp._colgen.archive import ColumnArchive
from decomp._colgen.certify import Anchor, certify
from decomp._colgen.integer_solution import IntegerSolution, broken_row, complete_columns
from decomp._colgen.loop import ColumnGeneration
from decomp._colgen.node import Node
from decomp._colgen.patterns import WHOLE
from decomp._colgen.restrictions import Restriction
from decomp._colgen.separation import violated
from decomp._colgen.stopping import StoppingCriteria
from decomp._model.arrays import Floats
from decomp._model.model import Model
from decomp._model.options import Options
from decomp._model.point import Column, decode_columns
from decomp._model.replies import encode_columns
from decomp._model.result import PartialDive, Relaxation, Result, Solution
from decomp._model.standard_form import StandardForm, standard_form
from decomp._model.status import Verdict, conclude
from decomp._model.subproblem import Subproblem
from decomp._primal.column_dive import ColumnDive
from decomp._primal.master_mip import solve_as_mip
from decomp._primal.tree_incumbent import TreeIncumbent
from decomp._primal.variable_dive import VariableDive
from decomp._runtime.events import Progress
from decomp._runtime.history import History
from decomp._runtime.log import Log
from decomp._runtime.run import Run
from decomp._tree.branch_and_price import BranchAndPrice
from decomp._tree.checkpoint import Checkpointer
from decomp._tree.state import BranchingPath, NodeQueue, OpenNode, SearchState

_ROOT_ROUNDS = 200  # at most, for an estimate of the root
_PATIENCE = 12  # rounds without progress, where `certify` falls back on `relax`
_NOISE = 0.02  # in a dive's ranking; enough to break ties
_IN_USE = 1e-3  # a column of less weight is not worth keeping for `recombine`
_NEARLY_FEASIBLE = 0.2  # a root that misses a row by more is solved further before a dive
_CLOSING_SHARE = 0.4  # of a time limit: kept for turning the multipliers into a bound


class Decomposition:
    """A Dantzig-Wolfe decomposition that is solved step by step, each step warm from the last.

    It keeps the root's columns, multipliers and bound. `solve` is `Decomposition(...).search()`.

    Args:
        model: Later changes to it have no effect here.
        options: The choices of algorithm.
        duals: Multipliers to start from, shape `(model.rows,)`, such as those of a similar model.
        columns: Solutions of the subproblems to start from; the caller vouches for them. With
            some that cover all rows, good multipliers stay good.
    """

    def __init__(
        self,
        model: Model,
        options: Options | None = None,
        *,
        duals: ArrayLike | None = None,
        columns: Iterable[Column] = (),
    ) -> None:
        if not isinstance(options, Options | None):
            raise TypeError(f"options must be Options, not {options!r}; a limit is `time_limit=`")
        form = self._form = standard_form(model)
        self._generation = ColumnGeneration(form, options or Options())
        self._root = Node.root(form)
        if duals is not None:
            self._root.duals[: model.rows] = _checked_duals(form, duals)
        self._root.add_columns(form, encode_columns(form, columns))

    def reprice(self, costs: Mapping[Subproblem, ArrayLike]) -> None:
        """Gives these subproblems' variables other costs, as an outer Lagrangian relaxation does.

        Columns and multipliers stay for a warm start; bounds are forgotten. The model is unchanged.

        Args:
            costs: By subproblem of `Model.add_subproblem`: a finite cost for each of its variables.
        """
        form = self._form
        changed = form.costs.copy()
        for subproblem, given in costs.items():
            new_costs = np.asarray(given, float)
            if subproblem not in form.subproblems or subproblem._columns is not None:
                raise ValueError(f"{subproblem.name} is not from this model's `add_subproblem`")
            if new_costs.shape != subproblem.costs.shape or not np.isfinite(new_costs).all():
                raise ValueError(
                    f"{subproblem.name}: the costs must be {len(subproblem.costs)} finite numbers"
                )
            changed[form.spans[subproblem.index]] = form.sign * new_costs
        self._form = replace(form, costs=changed)
        self._generation.reprice(self._form)
        pool = self._root.pool.with_costs(self._root.pool.generated().dot(changed))
        self._root = replace(
            self._root,
            pool=pool,
            bound=-math.inf,
            certificate=None,
            estimate=-math.inf,
            primal_optimal=False,
        )

    def relax(
        self,
        run: Run | None = None,
        *,
        gap: float | None = None,
        patience: int | None = None,
        cutoff: float | None = None,
    ) -> Relaxation:
        """Column generation at the root: solves the master's linear relaxation, and proves a bound.

        Args:
            run: Its time limit, threads and listener. By default one thread and no limit.
            gap: It ends when the bound is within this share of the relaxation's value, between 0
                and 1. By default `Options.relaxation_gap`.
            patience: It also ends when neither the bound nor the estimate has moved by the gap in
                so many rounds, not even with shorter steps and more exact pricing.
            cutoff: It also ends once the bound reaches this objective value.

        Returns:
            The bound, the multipliers and the fractional solution that it has got to.
        """
        run = run or Run()
        criteria = self._criteria(run, gap, cutoff)
        while True:
            for _ in self._prove(criteria, run, patience):
                self._report(run)
            form, root = self._form, self._root
            point, tolerance = root.point(form), max(100 * criteria.gap, 1e-4)
            goes_on = (
                not run.stopped and root.bound < criteria.cutoff and root.violation <= tolerance
            )
            separators = form.lazy_rows + form.cuts if goes_on else ()
            rows = violated(form, separators, point, tolerance, is_cut=False)
            if not rows:
                return self._relaxation()
            self._root = root.with_rows(form, [*root.dynamic.rows, *rows])

    def estimate(self, run: Run | None = None) -> Relaxation:
        """Column generation by heuristic pricing alone, until the relaxation's value is steady.

        Args:
            run: Its time limit, threads and listener. By default one thread and no limit.

        Returns:
            As for `relax`, but the bound is not raised: the estimate proves nothing.
        """
        self._generation.estimate(self._root, run or Run(), rounds=_ROOT_ROUNDS)
        return self._relaxation()

    def certify(
        self,
        run: Run | None = None,
        *,
        gap: float,
        cutoff: float | None = None,
        seconds: float = math.inf,
        relaxed: Relaxation | None = None,
    ) -> Relaxation:
        """Proves a bound near the estimate in few exact rounds, for models where those are dear.

        The master's steps shrink while the heuristic stages price in turn. Then multipliers are
        only lowered, until exact pricing finds nothing. It suits set partitioning rows, and gaps
        from a thousandth up. On a small model it is `relax`.

        Args:
            run: Its limits hold, and its listener hears of the bound.
            gap: How far under the estimate the bound aims to lie, as a share of it. It lies lower
                where the heuristic stages keep overlooking good columns.
            cutoff: A bound that is enough.
            seconds: The time to plan for. With less it proves less, and a proof under way goes on.
            relaxed: The result for a model with the same rows, whose oracles drop the rules that
                make ours slow. Proofs are then made at multipliers ever further from its own.

        Returns:
            As for `relax`.
        """
        run, root, generation = run or Run(), self._root, self._generation
        criteria = self._criteria(run, gap, cutoff)
        form, anchor = self._form, None
        if relaxed is not None and relaxed.bound is not None:
            duals = root.duals.copy()
            duals[: form.model_rows] = _checked_duals(form, relaxed.duals)
            anchor = Anchor(duals, form.sign * relaxed.bound)
        if root.estimate == -math.inf:
            self.estimate(run.part(seconds / 2))
        if not root.is_large or not generation.options.heuristic_stages:
            return self.relax(run.part(seconds), gap=gap, patience=_PATIENCE, cutoff=cutoff)
        for _ in certify(generation, root, run, criteria, seconds, anchor):
            self._report(run)
        return self._relaxation()

    def dive(
        self,
        run: Run | None = None,
        *,
        cutoff: float | None = None,
        seed: int | None = None,
        noise: float = _NOISE,
        met: list[Column] | None = None,
    ) -> Solution | None:
        """Diving heuristic: fixes the columns of largest value and re-solves until all are whole.

        Under a time limit it fixes more at once, to end in time. It needs no `relax` before it,
        but after one, dives with different seeds may run side by side if the oracles allow it.

        Args:
            run: Its time limit, threads and listener. By default one thread and no limit.
            cutoff: Only a solution strictly better than this objective value is returned.
            seed: For the random choices. By default `Options.seed`.
            noise: The largest random amount added to a column's value before ranking, from 0 to 1.
            met: A list that receives the columns used on the way, for `recombine`.

        Returns:
            The solution, or `None`, which proves nothing.
        """
        run, form = run or Run(), self._form
        limit = math.inf if cutoff is None else form.sign * cutoff
        if self._root.bound >= limit:
            return None
        generation, root, seed = self._before_diving(run, limit, seed)
        known = set[int]()

        def note(node: Node) -> None:
            if met is not None:
                used = np.flatnonzero((node.pool.values > _IN_USE) & (node.pool.owners >= 0))
                new = used[~np.isin(node.pool.keys[used], np.array([*known], np.uint64))]
                known.update(node.pool.keys[new].tolist())
                met.extend(decode_columns(form, node.pool.solutions.take(new)))

        while (
            solution := ColumnDive(generation, run, limit, seed, noise, note).descend(root)
        ) is not None:
            rows = violated(form, form.lazy_rows, solution.point(form), WHOLE, is_cut=False)
            if not rows:
                return self._solution(solution)
            root = root.with_rows(form, [*root.dynamic.rows, *rows])
            generation.estimate(root, run, rounds=_ROOT_ROUNDS)
        if form.has_continuous_terms and np.isfinite(form.copies).all():
            solution = VariableDive(generation, limit, np.random.default_rng(seed), run).descend(
                root
            )
            if solution and not violated(
                form, form.lazy_rows, solution.point(form), WHOLE, is_cut=False
            ):
                return self._solution(solution)
        return None

    def dive_partly(
        self, run: Run | None = None, *, leaving: float, seed: int | None = None
    ) -> PartialDive | None:
        """Dives until the relaxation has only a few columns left to decide.

        The last steps of a dive lose the most, and in a large model they are slow too. A model of
        the rest alone solves them sooner, and more than once.

        Args:
            run: Its time limit, threads and listener. By default one thread and no limit.
            leaving: It stops when the weights of the columns that are not fixed sum to no more.
                If the run stops or the dive is stuck first, more is left.
            seed: For the random choices. By default `Options.seed`.

        Returns:
            Where it has stopped, or `None` if no relaxation has come near to meeting the rows.
        """
        run, form = run or Run(), self._form
        generation, root, seed = self._before_diving(run, math.inf, seed)
        dive = ColumnDive(generation, run, math.inf, seed, _NOISE, lambda _: None)
        if (node := dive.descend_partly(root, leaving)) is None:
            return None
        point, fixed = node.point(form), len(node.fixed_columns)
        duals = form.duals_in_model_sense(node.duals)
        return PartialDive(
            point.columns[:fixed], point.columns[fixed:], point.weights[fixed:], duals
        )

    def recombine(
        self, columns: Iterable[Column], run: Run | None = None, *, cutoff: float | None = None
    ) -> Solution | None:
        """Restricted master heuristic: a short MIP search among the given columns.

        On the columns of a few dives it often beats them all. It suits some hundreds of rows.

        Args:
            columns: Solutions of the subproblems; the caller vouches for them.
            run: Its time limit, threads and listener. By default one thread and no limit.
            cutoff: Only a solution strictly better than this objective value is returned.

        Returns:
            The solution, or `None`, which proves nothing.
        """
        form, root = self._form, self._root
        node = replace(
            Node.root(form).with_rows(form, root.dynamic.rows), duals=root.duals, bound=root.bound
        )
        node.add_columns(form, encode_columns(form, columns))
        limit = math.inf if cutoff is None else form.sign * cutoff
        solution = solve_as_mip(form, node, limit, self._generation.options.solver, run or Run())
        if (
            solution is None
            or solution.cost >= limit
            or violated(form, form.lazy_rows, solution.point(form), WHOLE, is_cut=False)
        ):
            return None
        return self._solution(solution)

    def search(
        self,
        run: Run | None = None,
        *,
        start: Iterable[Column] | None = None,
        start_values: ArrayLike = (),
        checkpoint: str | Path | None = None,
        checkpoint_seconds: float = 30.0,
    ) -> Result:
        """Branch-and-price, until the optimum is proved or a limit is reached.

        Args:
            run: Its limits hold, and its listener hears of the progress.
            start: The columns of a solution to beat. Its rows are checked, but the caller vouches
                that each column is a solution of its subproblem.
            start_values: Of that solution's ordinary variables. By default they are solved for.
            checkpoint: A file in which the search keeps its state. If it exists, the search goes
                on from there.
            checkpoint_seconds: How often it is written, besides at the end.

        Returns:
            The best solution and the proven bound.
        """
        form, history, root = self._form, History(), self._root
        run = (run or Run()).also_heard_by(history)
        options = self._generation.options
        queue = NodeQueue(depth_first=options.search == "depth")
        state = SearchState(queue, ColumnArchive(form), TreeIncumbent(form, options.gap))
        checkpointer = Checkpointer(checkpoint, checkpoint_seconds, form, run)
        if not (resumed := checkpointer.load(state)):
            state.open_nodes.push(
                OpenNode(
                    BranchingPath(None, Restriction()), root.dynamic.rows, root.duals, root.bound
                )
            )
        search: BranchAndPrice = BranchAndPrice(
            self._generation,
            options,
            state,
            Node.root(form),
            run,
            lambda: checkpointer.tick(state, search.remaining_work),
        )
        search.make_snapshot = lambda: self._snapshot(search, run, history)
        if start is not None:
            search.best.submit(first := self._start_solution(start, start_values, run), "start")
            root.add_columns(form, first.columns)
        checkpointer.save(state, search.remaining_work)  # an unwritable file is better found now
        search.run(None if resumed else root.restricted(form))
        checkpointer.save(state, search.remaining_work)

        result = self._snapshot(search, run, history)()
        done = Progress("done", 0, result.bound, result.cost, None, search.rounds, result.nodes)
        self._generation.report(run, done)
        return result

    def _before_diving(
        self, run: Run, limit: float, seed: int | None
    ) -> tuple[ColumnGeneration, Node, int]:
        """A dive's own column generation, its first node and its seed."""
        options, root = self._generation.options, self._root
        seed = (options if seed is None else replace(options, seed=seed)).seed
        if root.estimate == -math.inf:
            self._generation.estimate(root, run, rounds=_ROOT_ROUNDS)
        generation = self._generation.fork(seed)
        if root.violation > _NEARLY_FEASIBLE:  # a root that was cut short still takes short steps
            generation.estimate(root := root.restricted(self._form), run, limit)
        return generation, root, seed

    def _criteria(self, run: Run, gap: float | None, cutoff: float | None) -> StoppingCriteria:
        options = self._generation.options
        options = options if gap is None else replace(options, relaxation_gap=gap)
        closing = _CLOSING_SHARE * run.remaining if run.remaining < math.inf else 0
        limit = math.inf if cutoff is None else self._form.sign * cutoff
        return StoppingCriteria(options.relaxation_gap, limit, closing_seconds=closing)

    def _prove(self, criteria: StoppingCriteria, run: Run, patience: int | None) -> Iterator[None]:
        """Yields after each round. When patience runs out, it goes on as if time did."""
        node = self._root
        for attempt in criteria, replace(criteria, closing_seconds=math.inf):
            recent = deque[Floats](maxlen=patience or 0)
            for _ in self._generation.prove(node, run, attempt):
                yield
                recent.append(np.nan_to_num([node.bound, node.estimate], posinf=0, neginf=0))
                allowed = criteria.gap * abs(node.estimate)
                if len(recent) == patience and np.ptp(recent, axis=0).max() <= allowed:
                    break
            else:
                return

    def _snapshot(self, search: BranchAndPrice, run: Run, history: History) -> Callable[[], Result]:
        """Notes where the search stands. The result is made from that only when it is needed."""
        form, best, duals, nodes = self._form, search.best.solution, search.root_duals, search.nodes
        # The incumbent knows the steps of the costs, so no further tolerance applies.
        bound = search.best.cost if search.best.is_proved_by(search.bound) else search.bound

        def result() -> Result:
            solution = None if best is None else self._solution(best)
            verdict = None if solution is None else Verdict(cost=solution.cost)
            status, proven = conclude(
                verdict, form.sign * bound, maximise=form.sign < 0, tolerance=0
            )
            shown = None if duals is None else form.duals_in_model_sense(duals)
            return Result(status, solution, proven, run.seconds, nodes, history, shown)

        return result

    def _relaxation(self) -> Relaxation:
        form, root = self._form, self._root
        duals = form.duals_in_model_sense(root.duals)
        point, rounds = root.point(form), self._generation.rounds
        return Relaxation(*self._reportable(), root.bound == math.inf, duals, point, rounds)

    def _report(self, run: Run) -> None:
        bound, estimate = self._reportable()
        event = Progress("bound", 0, bound, None, estimate, self._generation.rounds)
        self._generation.report(run, event)

    def _reportable(self) -> tuple[float | None, float | None]:
        """The root's bound and estimate."""
        form, root = self._form, self._root
        return form.in_model_sense(root.bound), form.in_model_sense(
            root.estimate
        ) if root.bound < math.inf else None

    def _solution(self, solution: IntegerSolution) -> Solution:
        columns = tuple(decode_columns(self._form, solution.columns))
        return Solution(float(self._form.sign * solution.cost + 0.0), columns, solution.values)

    def _start_solution(
        self, columns: Iterable[Column], values: ArrayLike, run: Run
    ) -> IntegerSolution:
        form, solutions = self._form, encode_columns(self._form, columns)
        values = np.asarray(values, float)
        if values.shape == form.ordinary.costs.shape:
            solution = IntegerSolution.checked(form, solutions, values)
        elif values.size:
            raise ValueError(f"start_values must be {len(form.ordinary.costs)} numbers")
        else:
            unhurried = Run() if run.stopped else run
            solution = complete_columns(form, solutions, self._generation.options.solver, unhurried)
        if solution is None:
            raise ValueError(f"the start is no solution of this model{broken_row(form, solutions)}")
        return solution


def _checked_duals(form: StandardForm, duals: ArrayLike) -> Floats:
    """The user's multipliers, in the form's sense."""
    given = np.asarray(duals, dtype=float)
    if given.shape != (form.model_rows,) or not np.isfinite(given).all():
        raise ValueError(f"duals must be {form.model_rows} finite numbers, one for each row")
    return np.asarray(form.sign * given)


def solve(
    model: Model,
    options: Options | None = None,
    run: Run | None = None,
    *,
    time_limit: float | None = None,
    log: bool = False,
    start: Iterable[Column] | None = None,
    checkpoint: str | Path | None = None,
) -> Result:
    """Solves a model by branch-and-price. Ctrl-C ends it with what it has.

    Args:
        model: What to solve.
        options: The choices of algorithm.
        run: Its limits, threads and listener. By default one thread and no limit.
        time_limit: In seconds from now, if that is sooner than the run's.
        log: Whether to print the table of `Log`.
        start: The columns of a solution to beat; see `Decomposition.search`.
        checkpoint: A file in which the search keeps its state; see there too.

    Returns:
        The best solution and the proven bound.

    Raises:
        OracleError: If an oracle's reply cannot be right.
        UnboundedError: If the cost of the relaxation falls without end.
    """
    limits = limited(run, time_limit, log=log)
    return limits.guard(
        lambda: Decomposition(model, options).search(limits, start=start, checkpoint=checkpoint)
    )


def limited(run: Run | None, time_limit: float | None, *, log: bool) -> Run:
    """The run that the arguments of `solve` ask for."""
    limit = Run(time_limit)
    run = limit if run is None else run.part(limit.remaining)
    return run.also_heard_by(Log()) if log else run
