"""The framework's defaults on generated models, beside the compact model on HiGHS.

All sides get one thread, the same limit and no start. Our seconds include building the model. With
`--gcg`, the Python of an environment with pygcgopt, GCG gets the families that are given by rows.
"""

import argparse
import json
import math
import subprocess
import tempfile
import time
from pathlib import Path
from typing import get_args

import highspy
import numpy as np
from families import FAMILIES, Case, by_rows
from measure import print_header, print_row
from scipy.sparse import csc_array

import decomp
from decomp.compact import Program, Structure
from decomp.problems.mip._checker import check

SIZES = {
    "colouring": 70,
    "parallel machines": 80,
    "lot sizing": 200,
    "unit commitment": 60,
    "p-median": 200,
    "facility location": 120,
    "unsplittable flow": 150,
    "network design": 80,
    "network design, with rows": 80,
    "cutting stock": 30,
    "temporal knapsack": 1800,
    "tour scheduling": 40,
    "stochastic location": 40,
}
ROOT_GAP = 1e-4
GCG_INFINITY = 1e19

Outcome = tuple[float | None, float | None, float]  # cost, bound and seconds


def generate(family: str, seed: int) -> Case:
    return FAMILIES[family](SIZES[family], np.random.default_rng(seed))


def ours(case: Case, seconds: float) -> Outcome:
    run = decomp.Run(seconds)
    model, decode = case.decompose()
    result = decomp.solve(model, run=run)
    if result.solution is not None:
        values = dict(zip(case.program.names, decode(result.solution), strict=True))
        verdict = check(case.program, values)
        assert not verdict.faults, verdict.faults
        assert math.isclose(verdict.cost, result.cost, rel_tol=1e-7)
    return result.cost, result.bound, result.seconds


def as_highs(program: Program) -> highspy.Highs:
    highs, lp, matrix = highspy.Highs(), highspy.HighsLp(), csc_array(program.matrix)
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.costs, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    terms = lp.a_matrix_
    terms.start_, terms.index_, terms.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in program.integer]
    lp.sense_ = highspy.ObjSense.kMaximize if program.maximise else highspy.ObjSense.kMinimize
    lp.col_names_, lp.row_names_ = program.names, program.row_names
    highs.silent()
    highs.passModel(lp)
    return highs


def gcg(python: Path, case: Case, seconds: float) -> Outcome | None:
    """`None` if it crashes."""
    with tempfile.TemporaryDirectory() as folder:
        model, blocks = Path(folder, "model.mps"), Path(folder, "model.dec")
        as_highs(case.program).writeModel(str(model))
        blocks.write_text(Structure.of(case.program, case.blocks).dec(), encoding="utf-8")
        command = [python, Path(__file__).with_name("gcg_peer.py"), model, blocks, str(seconds)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode < 0:
        return None
    done.check_returncode()
    outcome = json.loads(done.stdout.splitlines()[-1])
    figures = outcome["cost"], outcome["bound"]
    return *(x if abs(x) < GCG_INFINITY else None for x in figures), outcome["seconds"]


def compact_highs(program: Program, seconds: float) -> Outcome:
    highs = as_highs(program)
    for option, value in {"threads": 1, "mip_rel_gap": 1e-6, "time_limit": seconds}.items():
        highs.setOptionValue(option, value)
    started = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    cost, bound = info.objective_function_value, info.mip_dual_bound
    return *(x if math.isfinite(x) else None for x in (cost, bound)), time.perf_counter() - started


def behind(own: float | None, peer: float | None, sign: int) -> str:
    """By what share of the peer's figure ours is worse, where `sign` makes more worse."""
    if own is None or peer is None:
        return "-" if own == peer else "behind" if own is None else "ahead"
    return f"{sign * (own - peer) / abs(peer) + 0:+.3%}"


def searches(families: list[str], seed: int, seconds: float, python: Path | None) -> None:
    print_header(
        "family", "size", "cost", "bound", "seconds",
        "cost behind HiGHS", "bound behind it", "its seconds", "cost behind GCG", "bound behind it",
    )  # fmt: skip
    for family in families:
        case = generate(family, seed)
        own, peer = ours(case, seconds), compact_highs(case.program, seconds)
        sign = -1 if case.program.maximise else 1
        against_gcg = [None, None]
        if python and FAMILIES[family].__module__ == by_rows.__name__:
            against_gcg = ["crashed", None]
            if other := gcg(python, case, seconds):
                against_gcg = [behind(own[0], other[0], sign), behind(own[1], other[1], -sign)]
        figures = ("-" if x is None else f"{x:,.8g}" for x in own[:2])
        print_row([
            family, SIZES[family], *figures, own[2],
            behind(own[0], peer[0], sign), behind(own[1], peer[1], -sign), peer[2], *against_gcg,
        ])  # fmt: skip


def roots(families: list[str], seed: int, seconds: float) -> None:
    """Seconds until the bound is within a ten-thousandth of the best that any master proves."""
    masters = get_args(decomp.MasterName)
    print_header("family", *masters, "`auto` by the best")
    for family in families:
        case, courses, limit = generate(family, seed), [], seconds
        for master in masters:
            model, history = case.decompose()[0], decomp.History()
            decomposition = decomp.Decomposition(model, decomp.Options(master=master))
            decomposition.relax(run := decomp.Run(limit, listener=history))
            sign = -1 if case.program.maximise else 1
            courses.append([(e.seconds, sign * e.bound) for e in history if e.bound is not None])
            limit = min(limit, 3 * run.seconds)  # a slower master changes nothing
        best = max((bound for course in courses for _, bound in course), default=math.inf)
        aim = best - ROOT_GAP * abs(best)
        times = [
            min((at for at, bound in own if bound >= aim), default=math.inf) for own in courses
        ]
        cells = (f"{own:.2f}" if own < math.inf else None for own in times)
        print_row([family, *cells, f"{times[0] / min(times[1:]):.2f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["searches", "roots"])
    parser.add_argument(
        "--only", nargs="+", choices=FAMILIES, default=[*FAMILIES], metavar="FAMILY"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--gcg", type=Path, metavar="PYTHON")
    options = parser.parse_args()
    if options.table == "searches":
        searches(options.only, options.seed, options.seconds, options.gcg)
    else:
        roots(options.only, options.seed, options.seconds)


if __name__ == "__main__":
    main()
