"""Reads the blocks of a model from a file in GCG's `.dec` format."""

from collections.abc import Iterator
from pathlib import Path

from decomp._errors import InputError
from decomp.compact._program import Program
from decomp.files import read_text

_BLOCK = {"BLOCK", "BLOCKCONS", "BLOCKCONSS"}
_MASTER = {"MASTERCONS", "MASTERCONSS"}
_SETTINGS = {"PRESOLVED", "NBLOCKS", "CONSDEFAULTMASTER"}
# The rows decide where a variable belongs, so these lists are only checked.
_VARIABLES = {
    "BLOCKVAR",
    "BLOCKVARS",
    "MASTERVAR",
    "MASTERVARS",
    "LINKINGVAR",
    "LINKINGVARS",
    "STATICVAR",
    "STATICVARS",
}
_KEYWORDS = _BLOCK | _MASTER | _SETTINGS | _VARIABLES


def read_blocks(path: str | Path, program: Program) -> dict[str, list[str]]:
    """The names of each block's rows. Rows that the file does not list stay in the master."""
    words, section, block = _words(path), "", list[str]()
    rows, variables = set(program.row_names), set(program.names)
    blocks: dict[int, list[str]] = {}
    settings: dict[str, tuple[int, str]] = {}
    listed: dict[str, str] = {}
    for word, place in words:
        if word.upper() in _KEYWORDS and word not in rows:
            section = word.upper()
            if section in _SETTINGS:
                settings[section] = _number(path, words, word, place), place
            elif section.startswith("BLOCK"):
                number = _number(path, words, word, place)
                block = blocks.setdefault(number, [])
        elif section in _VARIABLES:
            if word not in variables:
                raise InputError(path, f"the model has no variable {word!r}", place)
        elif section not in _BLOCK | _MASTER:
            raise InputError(path, f"a keyword such as BLOCK is expected, not {word[:40]!r}", place)
        elif word not in rows:
            presolved = settings.get("PRESOLVED", (0,))[0]
            hint = "; the blocks of a presolved model cannot be used" * bool(presolved)
            raise InputError(path, f"the model has no row {word!r}{hint}", place)
        elif word in listed:
            raise InputError(path, f"row {word} is listed already, in {listed[word]}", place)
        else:
            listed[word] = place
            block += [word] * (section in _BLOCK)
    count, place = settings.get("NBLOCKS", (len(blocks), ""))
    if count != len(blocks):
        raise InputError(path, f"NBLOCKS is {count}, but {len(blocks)} blocks are listed", place)
    if not blocks and not settings:
        raise InputError(path, "it lists no blocks")
    return {f"block {number}": names for number, names in sorted(blocks.items())}


def _words(path: str | Path) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        for word in line.partition("\\")[0].split():
            yield word, f"line {number}"


def _number(path: str | Path, words: Iterator[tuple[str, str]], keyword: str, place: str) -> int:
    word, place = next(words, ("", place))
    if not (word.isascii() and word.isdigit() and len(word) < 10):
        raise InputError(path, f"{keyword} needs a whole number, not {word[:40]!r}", place)
    return int(word)
