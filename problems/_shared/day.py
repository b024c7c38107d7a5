"""The option that says for which hours a periodic plan becomes a timetable."""

import click

from decomp.problems.transit import parse_clock

__all__ = ["day_option"]


def _parse(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    try:
        first, last = map(parse_clock, text.split("-"))
    except ValueError:
        first = last = 0
    if not first < last <= first + 30 * 3600:
        raise click.BadParameter("write two times, as in 6:00-20:00.")
    return first, last


day_option = click.option(
    "--day",
    default="6:00-20:00",
    show_default=True,
    callback=_parse,
    metavar="FROM-TO",
    help="When the trips of the folder timetable/ leave.",
)
