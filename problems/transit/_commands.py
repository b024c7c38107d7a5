"""The command `generate`."""

from pathlib import Path

import click

from decomp import InputError
from decomp.files import format_table, write_text
from decomp.problems.transit._clock import format_clock
from decomp.problems.transit._generate import generate_timetable
from decomp.problems.transit._timetable import MOST_TRIPS


@click.command("generate")
@click.argument("folder", type=Path)
@click.option(
    "--trips",
    type=click.IntRange(1, MOST_TRIPS),
    required=True,
    metavar="N",
    help="How many the day has.",
)
@click.option("--depots", type=click.IntRange(1, 100), default=2, show_default=True, metavar="N")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For random choices.")
def generate_command(folder: Path, trips: int, depots: int, seed: int) -> None:
    """Write an invented timetable of any size to a new folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(folder, "it is not empty, and nothing is overwritten")
    except OSError as error:
        raise InputError(folder, f"cannot be written: {error.strerror}") from error
    timetable = generate_timetable(trips, depots=depots, seed=seed)
    runs = (
        (t.id, t.line, t.origin, format_clock(t.departure), t.destination, format_clock(t.arrival))
        for t in timetable.trips
    )
    empty = ((*pair, seconds // 60) for pair, seconds in timetable.deadheads.items())
    tables = {
        "trips.csv": format_table(["trip", "line", "from", "departure", "to", "arrival"], runs),
        "deadheads.csv": format_table(["from", "to", "minutes"], empty),
        "depots.csv": format_table(["depot"], zip(timetable.depots)),
    }
    for name, text in tables.items():
        write_text(folder / name, text.removeprefix("\ufeff"))  # plain ASCII suits more programs
