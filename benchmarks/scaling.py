"""Time and memory to the root bound of invented timetables, by size and by threads."""

import cProfile
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from bound import PARTS, shares, whole_day
from measure import print_header, print_row

import decomp
from decomp.problems.transit import generate_timetable

SIZES, GAP = (300, 1000, 3000), 0.005


def to_the_bound(
    trips: int, threads: int, *, profiled: bool = False, scheduler: str | None = None
) -> list[float]:
    """Seconds, megabytes, rounds, the bound and its error; or the shares of the time."""
    sys.setswitchinterval(2e-4)  # as the command does
    timetable, run = generate_timetable(trips), decomp.Run(900, threads, scheduler=scheduler)

    def certify() -> decomp.Relaxation:
        return whole_day(timetable, decomp.Options(master="proximal"), run).certify(run, gap=GAP)

    if profiled:
        (profile := cProfile.Profile()).runcall(certify)
        return shares(profile)
    root, megabytes = certify(), resource.getrusage(0).ru_maxrss / 1024
    return [run.seconds, megabytes, root.rounds, root.bound, 1 - root.bound / root.estimate]


def apart(*arguments: int, **options: object) -> list[float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(to_the_bound, *arguments, **options).result()


def on_workers() -> None:
    from distributed import LocalCluster  # of the extra `cluster`

    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        seconds, *_, bound, _ = apart(SIZES[-1], 1, scheduler=cluster.scheduler_address)
    print(
        f"\n{SIZES[-1]} trips on one thread and two Dask workers: {bound:,.0f} in {seconds:.1f} s"
    )


def main() -> None:
    print_header(
        "trips", "bound", "under the estimate", "rounds", "one thread", "two", "speed-up", "MB"
    )
    rows = []
    for trips in SIZES:
        (alone, *_), (both, megabytes, rounds, bound, error) = apart(trips, 1), apart(trips, 2)
        times = f"{alone:.1f}", f"{both:.1f}", f"{alone / both:.2f}"
        print_row([trips, bound, f"{error:.2%}", rounds, *times, megabytes])
        rows.append([rounds, alone, both, megabytes])
    *exponents, memory = (f"{slope:.2f}" for slope in np.polyfit(np.log(SIZES), np.log(rows), 1)[0])
    print_row(["exponent", None, None, *exponents, None, memory])
    print()
    print_header("trips, on one thread", *PARTS, "the rest")
    for trips in SIZES[:2]:
        print_row([trips, *(f"{share:.0%}" for share in apart(trips, 1, profiled=True))])
    on_workers()


if __name__ == "__main__":
    main()
