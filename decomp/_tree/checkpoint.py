"""A search's state on disk: gzipped JSON in the format `decomp-checkpoint/1`.

Numbers are Python's shortest exact form, and infinities the strings `inf` and `-inf`. Trails and
side rows are listed once, and nodes refer to them by their place in these lists. What oracles have
attached to columns is kept as Python literals.
"""

import ast
import gzip
import hashlib
import json
import math
import warnings
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp._errors import InputError
from decomp._form import Form
from decomp._leaf import Leaf
from decomp._model import Floats
from decomp._run import Run
from decomp._side import Box, Restriction, SideRow, Sum
from decomp._tree.state import Open, State, Trail
from decomp.files import write_bytes
from decomp.master._lines import Lines
from decomp.master._pool import column_keys

_NAME = "decomp-checkpoint"
FORMAT = f"{_NAME}/1"

Json = dict[str, Any]
Snapshot = Callable[[], tuple[list[Open], float]]


class Keeper:
    """Reads a search's checkpoint, if it has one, and keeps it up to date."""

    def __init__(self, path: str | Path | None, seconds: float, form: Form, run: Run) -> None:
        self._path = None if path is None else Path(path)
        self._seconds, self._form, self._run = seconds, form, run
        self._model, self._due = "" if path is None else _fingerprint(form), 0.0

    def load(self, state: State) -> bool:
        """Fills an empty state, if there is a file."""
        if self._path is None or not self._path.exists():
            return False
        _read(self._path, self._model, self._form, state)
        return True

    def tick(self, state: State, snapshot: Snapshot) -> None:
        if self._run.seconds >= self._due:
            self.save(state, snapshot)

    def save(self, state: State, snapshot: Snapshot) -> None:
        started = self._run.seconds
        if self._path is not None:
            _write(self._path, self._model, self._form, state, *snapshot())
        # However large the tree, writing takes a small part of the time.
        self._due = self._run.seconds + max(self._seconds, 5 * (self._run.seconds - started))


def _fingerprint(form: Form) -> str:
    """Tells models apart, but for their callbacks and the oracles that have no `fingerprint`."""
    digest, ordinary = hashlib.sha256(), form.ordinary
    arrays: list[ArrayLike] = [
        [form.sign, form.offset], form.row_lower, form.row_upper, form.starts, form.costs,
        form.copies, form.integer, ordinary.costs, ordinary.lower, ordinary.upper,
    ]  # fmt: skip
    for matrix in form.matrix, ordinary.matrix:
        arrays += [matrix.starts, matrix.indices, matrix.entries]
    for part in form.subproblems:
        arrays += getattr(part.oracle, "fingerprint", ())
    for array in arrays:
        digest.update((np.asarray(array, "<f8") + 0.0).astype("<f8").tobytes() + b"|")
    return digest.hexdigest()


def _write(
    path: Path, model: str, form: Form, state: State, waiting: Sequence[Open], floor: float
) -> None:
    trails: dict[Trail, int] = {}
    for node in waiting:
        chain = []
        trail: Trail | None = node.trail
        while trail is not None and trail not in trails:
            chain.append(trail)
            trail = trail.parent
        for step in reversed(chain):
            trails[step] = len(trails)
    every_row = dict.fromkeys([*state.lazy_rows, *(row for node in waiting for row in node.rows)])
    rows, leaf = {row: index for index, row in enumerate(every_row)}, state.incumbent
    document = {
        "format": FORMAT,
        "model": model,
        "nodes": state.nodes,
        "floor": _numbers(floor),
        "incumbent": leaf
        and {"columns": _lines(form, leaf.columns), "values": _numbers(leaf.values)},
        "columns": _lines(form, state.archive.origins),
        "rows": [
            {"box" if isinstance(row.shape, Box) else "sum": _shape(row.shape)}
            | {"range": _numbers([row.lower, row.upper]), "cut": row.is_cut}
            for row in rows
        ],
        "lazy_rows": [rows[row] for row in state.lazy_rows],
        "trails": [
            {
                "parent": None if trail.parent is None else trails[trail.parent],
                "limits": _shape(trail.step.limits),
                "banned": [*map(_shape, trail.step.banned)],
            }
            for trail in trails
        ],
        "open": [
            {
                "trail": trails[node.trail],
                "rows": [rows[row] for row in node.rows],
                "duals": _numbers(node.duals),
                "bound": _numbers(node.bound),
                "depth": node.depth,
            }
            for node in waiting
        ],
    }
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    write_bytes(path, gzip.compress(text.encode(), compresslevel=1, mtime=0))


def _read(path: Path, model: str, form: Form, state: State) -> None:
    try:
        document = json.loads(gzip.decompress(path.read_bytes()))
        version = str(document["format"])
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        RecursionError,
        zlib.error,
    ) as error:
        raise InputError(path, "it is not a checkpoint, or it is damaged") from error
    if version != FORMAT:
        newer = version.startswith(f"{_NAME}/")
        raise InputError(
            path, f"{version} needs a newer decomp" if newer else "it is not a checkpoint"
        )
    if document.get("model") != model:
        raise InputError(path, "this checkpoint belongs to another model")
    try:
        _restore(document, form, state)
    except (
        ValueError,
        LookupError,
        TypeError,
        OverflowError,
        SyntaxError,
        RecursionError,
    ) as error:
        raise InputError(path, f"this checkpoint is damaged: {error!r}") from error


def _restore(document: Json, form: Form, state: State) -> None:
    def variables(shape: Json) -> NDArray[np.intp]:
        return np.arange(form.width)[np.array(shape["variables"], np.intp)]

    def box(shape: Json) -> Box:
        lower, upper = np.array([shape["lower"], shape["upper"]], float)
        return Box(variables(shape), lower, upper)

    def row(given: Json) -> SideRow:
        if (terms := given.get("sum")) is None:
            shape: Box | Sum = box(given["box"])
        else:
            shape = Sum(variables(terms), np.array(terms["coefficients"], float), terms["halved"])
        lower, upper = map(float, given["range"])
        return SideRow(shape, lower, upper, given["cut"])

    def lines(given: Json) -> Lines:
        read = Lines(len(form.costs))
        places = np.array(given["starts"], np.intc), np.array(given["variables"], np.intc)
        read.append(*places, np.array(given["amounts"], float))
        if not np.isin(read.ends(), form.units).all():
            raise ValueError("a column has no subproblem")
        if "data" in given:
            for key, literal in zip(column_keys(read), given["data"], strict=True):
                form.attached.setdefault(key, ast.literal_eval(literal))
        return read

    rows, trails = [*map(row, document["rows"])], list[Trail]()
    for trail in document["trails"]:
        step = Restriction(box(trail["limits"]), banned=tuple(map(box, trail["banned"])))
        trails.append(Trail(None if trail["parent"] is None else trails[trail["parent"]], step))
    for node in document["open"]:
        own = tuple(rows[index] for index in node["rows"])
        duals = np.array(node["duals"], float).reshape(len(form.row_lower) + len(own))
        state.frontier.push(
            Open(trails[node["trail"]], own, duals, float(node["bound"]), node["depth"])
        )
    columns = lines(document["columns"])
    state.archive.add(columns, len(columns))
    state.lazy_rows = [rows[index] for index in document["lazy_rows"]]
    state.floor, state.nodes = float(document["floor"]), int(document["nodes"])
    if (leaf := document["incumbent"]) is not None:
        state.incumbent = Leaf.checked(
            form, lines(leaf["columns"]), np.array(leaf["values"], float)
        )
        if state.incumbent is None:
            raise ValueError("its solution breaks a row")


def _numbers(values: Floats | list[float] | float) -> object:
    array = np.asarray(values, float)
    if array.ndim == 0:
        return float(array) if math.isfinite(array) else str(array)
    return [value if math.isfinite(value) else str(value) for value in array.tolist()]


def _lines(form: Form, lines: Lines) -> Json:
    arrays: dict[str, NDArray[Any]] = {
        "starts": lines.starts,
        "variables": lines.indices,
        "amounts": lines.entries,
    }
    stored = {name: array.tolist() for name, array in arrays.items()}
    if form.attached:
        stored["data"] = [_literal(form.attached.get(key)) for key in column_keys(lines)]
    return stored


def _literal(data: object) -> str:
    """Reading a pickle would run whatever code the file holds, so only plain data is kept."""
    with np.printoptions(legacy="1.25"):  # which writes numpy's numbers as Python's
        text = repr(data)
    try:
        ast.literal_eval(text)
    except (ValueError, SyntaxError):
        warnings.warn(
            f"A checkpoint cannot keep a {type(data).__name__} that is attached to a column; "
            "attach only numbers, strings, tuples, lists, sets and dicts.",
            stacklevel=1,
        )
        return "None"
    return text


def _shape(shape: Box | Sum) -> Json:
    if isinstance(shape, Box):
        own = {"lower": _numbers(shape.lower), "upper": _numbers(shape.upper)}
    else:
        own = {"coefficients": _numbers(shape.coefficients), "halved": shape.halved}
    return {"variables": shape.variables.tolist(), **own}
