"""Runs the `decomp` command as a user would, and measures it from outside."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DECOMP = [sys.executable, "-P", "-m", "decomp"]


@dataclass(frozen=True)
class Measured:
    result: dict[str, Any]
    seconds: float
    megabytes: float
    accepted: bool


def schedule(
    source: Path,
    out: Path,
    *options: object,
    checker: Path | None = None,
    command: str = "schedule",
) -> Measured:
    """Runs a command on two threads. The plan must pass `decomp check`, and `checker` if given."""
    started = time.monotonic()
    arguments = *command.split(), source, "--out", out, "--threads", 2, "--quiet", *options
    process = subprocess.Popen([*DECOMP, *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    seconds, result = time.monotonic() - started, out / "result.json"
    if process.returncode not in (0, 1):
        raise SystemExit(f"decomp failed on {source}")
    checks = [[*DECOMP, "check"], *([[sys.executable, checker]] if checker else [])]
    accepted = all(
        subprocess.run([*check, source, result], stdout=subprocess.DEVNULL).returncode == 0
        for check in checks
    )
    document = json.loads(result.read_text(encoding="utf-8"))
    return Measured(document, seconds, usage.ru_maxrss / 1024, accepted)


def references(folder: Path) -> dict[str, str]:
    with (folder / "reference.csv").open(encoding="utf-8") as file:
        return {Path(row["instance"]).name: row["value"] for row in csv.DictReader(file)}


def print_header(*names: str) -> None:
    print_row(names)
    print_row(["---"] * len(names))


def print_row(cells: Iterable[object]) -> None:
    """A row of a Markdown table; floats are rounded to whole numbers."""
    texts = ("-" if c is None else f"{c:,.0f}" if isinstance(c, float) else str(c) for c in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def print_tables(description: str, *tables: Callable[..., None], peer: str | None = None) -> None:
    """A benchmark's command line. Tables get the data, any peer's Python, and a scratch folder."""
    by_name = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path)
    if peer:
        parser.add_argument("python", type=Path, help=f"of an environment with {peer}")
    parser.add_argument("--only", nargs="+", choices=by_name, default=by_name)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            by_name[name](options.data, *([options.python] if peer else []), Path(folder))
            print()
