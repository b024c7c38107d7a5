"""Reads a timetable from whichever form it comes in."""

import datetime as dt
import io
from collections.abc import Collection
from pathlib import Path

from decomp import InputError, Run
from decomp.files import Source
from decomp.problems.transit._feed import Feed
from decomp.problems.transit._folder import read_folder
from decomp.problems.transit._gtfs import read_trips
from decomp.problems.transit._places import Places
from decomp.problems.transit._stops import read_stops, with_stations
from decomp.problems.transit._timetable import Timetable


def read_timetable(
    path: str | Path,
    *,
    date: dt.date | None = None,
    routes: Collection[str] = (),
    route_types: Collection[int] = (),
    depots: str | Path | io.StringIO | None = None,
    deadheads: str | Path | io.StringIO | None = None,
    walks: str | Path | io.StringIO | None = None,
    reliefs: Collection[str] = (),
    trust_blocks: bool = False,
    run: Run | None = None,
) -> Timetable:
    """Reads a GTFS feed, as a zip or a folder, or a timetable folder.

    Whatever had to be assumed is in the timetable's `notes`.

    Args:
        path: The feed or the folder.
        date: A feed's service day; by default the busiest.
        routes: Only these routes, by id or short name, or these lines of a folder.
        route_types: A feed's route types; by default buses and coaches.
        depots: A table `depot,lat,lon`; for a feed by default one central depot.
        deadheads: A table `from,to,minutes`; for a feed, what it lacks is estimated.
        walks: The same for drivers without a vehicle; what it lacks takes the deadhead's time.
        reliefs: The stops or stations of a feed at which calls in mid-trip are kept.
        trust_blocks: Whether an estimated deadhead is cut where a feed's own block is quicker.
        run: Reading a large feed ends with `TimeoutError` when this run stops.

    Raises:
        InputError: With the file, the place and the cause.
    """
    path, routes = Path(path), [routes] if isinstance(routes, str) else routes
    depot_table, deadhead_table = _source(depots, "the depots"), _source(deadheads, "the deadheads")
    walk_table = _source(walks, "the walks")
    if _is_timetable_folder(path):
        if date or route_types:
            raise InputError(path, "a timetable folder is one day; it has no dates or route types")
        return read_folder(path, routes, depot_table, deadhead_table, walk_table)

    feed = Feed(path)
    stops = read_stops(feed)
    kept = with_stations(stops, reliefs)
    trips, date = read_trips(feed, date, routes, route_types, kept, run or Run())
    places = Places(feed, stops, trips, deadhead_table)
    bases = places.read_depots(depot_table) if depot_table else places.invent_depot()
    runs = places.deadheads(trust_blocks=trust_blocks)
    on_foot = places.walks(walk_table) if walk_table else {}
    try:
        return Timetable(
            *(places.trips, runs.seconds, bases, tuple(dict.fromkeys(feed.notes)), date),
            kilometres=runs.kilometres,
            walks=on_foot,
            capacities=places.capacities,
            aliases=places.aliases,
            names=places.names,
            positions=places.positions,
        )
    except ValueError as error:
        raise InputError(path, str(error)) from error


def read_calls(
    path: Path, stop: str, date: dt.date | None
) -> tuple[list[tuple[int, str]], dt.date, list[str]]:
    """When which bus leaves a stop, or any stop of a station; with the date, and notes."""
    feed = Feed(path)
    if not (kept := {name for name, own in read_stops(feed).items() if stop in (name, own.parent)}):
        raise InputError(path, f"stops.txt has no stop_id {stop}")
    trips, date = read_trips(feed, date, (), (), kept, Run())
    calls = (
        (time, trip.id)
        for trip in trips
        for place, time in ((trip.origin, trip.departure), *trip.calls)
        if place in kept
    )
    return sorted(calls), date, [*dict.fromkeys(feed.notes)]


def _is_timetable_folder(path: Path) -> bool:
    if not path.is_dir() or Source.find(path, "stop_times.txt"):
        return False
    return any(Source.find(path, name) for name in ("trips.csv", "deadheads.csv"))


def _source(table: str | Path | io.StringIO | None, name: str) -> Source | None:
    if isinstance(table, io.StringIO):
        return Source(name, lambda: io.BytesIO(table.getvalue().encode()))
    return None if table is None else Source.of(table)
