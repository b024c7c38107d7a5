"""How soon a timetable's bound nears its LP value, and where the time goes."""

import argparse
import cProfile
import pstats
import statistics
from pathlib import Path

from measure import print_header, print_row

import decomp
from decomp.problems.scheduling import read_rules, schedule
from decomp.problems.scheduling._day import Day
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.flow_model import FlowModel
from decomp.problems.scheduling._integrated.moves import Scope
from decomp.problems.scheduling._integrated.prices import Prices
from decomp.problems.transit import read_timetable

WITHIN, SEEDS, PEER_SECONDS = 0.002, 7, 30
PARTS = {
    "pricing kernel": ("_graph.py", "solve"),
    "proximal master": ("_proximal.py", "solve"),
    "building the model": ("flow_model.py", "__init__"),
    "adding columns": ("_node.py", "add_columns"),
}


class Watch:
    """A run that ends when its bound reaches a target."""

    def __init__(self, target: float, threads: int) -> None:
        self.target, self.bound, self.seconds = target, 0.0, float("inf")
        self.run = decomp.Run(PEER_SECONDS, threads, self.hear)

    def hear(self, event: decomp.Progress) -> None:
        self.bound = event.bound or 0.0
        if self.bound >= self.target:
            self.seconds = min(self.seconds, event.seconds)
            self.run.cancel()


def relax(folder: Path, options: decomp.Options, run: decomp.Run) -> None:
    crew = Crew(Day(read_timetable(folder), read_rules()))
    scope = Scope.everything(Draft(crew))
    model = FlowModel(scope.locked, scope.all_moves(), run)
    model.decomposition(options, Prices.guess(crew)).relax(run, gap=WITHIN / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("timetable", type=Path)
    parser.add_argument("value", type=float, help="of its LP relaxation")
    options = parser.parse_args()
    folder, target = options.timetable, options.value * (1 - WITHIN)

    print_header("run", "median seconds", "range", "last bound")
    for name, seeds, work in (
        ("`schedule`, with the sequential plan beside it", SEEDS,
         lambda seed, run: schedule(folder, seed=seed, run=run)),
        ("the bound alone, proximal master", SEEDS,
         lambda seed, run: relax(folder, decomp.Options(master="proximal", seed=seed), run)),
        ("the bound alone, LP master on HiGHS", 1,
         lambda _, run: relax(folder, decomp.Options(master="lp"), run)),
    ):  # fmt: skip
        times = []
        for seed in range(seeds):
            work(seed, (watch := Watch(target, threads=2)).run)
            times.append(watch.seconds)
        spread = f"{statistics.median(times):.1f}", f"{min(times):.1f} to {max(times):.1f}"
        missed = f"not in {PEER_SECONDS}", None
        print_row([name, *(spread if watch.bound >= target else missed), watch.bound])

    profile = cProfile.Profile()
    profile.runcall(relax, folder, decomp.Options(master="proximal"), Watch(target, threads=1).run)
    stats = pstats.Stats(profile)
    spent = dict.fromkeys(PARTS.values(), 0.0)
    for (file, _, function), (*_, inclusive, _) in stats.stats.items():
        if (Path(file).name, function) in spent:
            spent[Path(file).name, function] += inclusive
    print()
    print_header("part, on one thread", "share")
    for name, key in PARTS.items():
        print_row([name, f"{spent[key] / stats.total_tt:.0%}"])
    print_row(["the rest", f"{1 - sum(spent.values()) / stats.total_tt:.0%}"])


if __name__ == "__main__":
    main()
