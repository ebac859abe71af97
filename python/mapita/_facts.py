"""Tables and tuples as the text of facts. Whatever a cell spells, it is one constant."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from . import _columns, _tables
from ._errors import Error
from ._requests import constant_text, is_missing

PROBABILITY = "probability"


def facts_text(facts: Mapping[str, Any]) -> str:
    if not isinstance(facts, Mapping):
        raise Error("facts needs the name of each predicate with its table, such as {'edge': frame}")
    return "".join(_predicate_text(name, rows) for name, rows in facts.items())


def _predicate_text(name: str, rows: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w*", name):
        raise Error(f"The name of a predicate is a word of letters, digits and _, not {name!r}")
    columns = _table_columns(rows) if _tables.library(rows) else _tuple_columns(name, rows)
    chances, functor = columns.pop(PROBABILITY, None), constant_text(name)
    if not columns:
        raise Error(
            f"The facts of {name} have no argument. For no facts, give an empty table with its columns"
        )
    arguments = [_constants(name, column, cells) for column, cells in columns.items()]
    if not arguments[0]:
        return f"{functor}({', '.join('_' * len(arguments))}) :- fail.\n"
    annotations = (
        [""] * len(arguments[0])
        if chances is None
        else [_annotation(name, *pair) for pair in enumerate(chances)]
    )
    texts = map(",".join, zip(*arguments, strict=True))
    return "".join(
        [f"{annotation}{functor}({text}).\n" for annotation, text in zip(annotations, texts, strict=True)]
    )


def _table_columns(table: Any) -> dict[str, Sequence[Any]]:
    return {name: _columns.cells(table[key]) for name, key in _columns.column_keys(table).items()}


def _tuple_columns(name: str, rows: Any) -> dict[str, Sequence[Any]]:
    """A value that is no tuple is a fact with one argument."""
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise Error(f"The facts of {name} are a table or a list of tuples")
    listed = rows.tolist() if hasattr(rows, "tolist") else rows
    tuples = [row if isinstance(row, tuple | list) else (row,) for row in listed]
    if len(widths := set(map(len, tuples))) > 1:
        raise Error(f"The facts of {name} have from {min(widths)} to {max(widths)} arguments")
    return {str(place): cells for place, cells in enumerate(zip(*tuples, strict=True))}


def _constants(name: str, column: str, cells: Sequence[Any]) -> list[str]:
    texts: dict[str, str] = {}

    def text(row: int, cell: Any) -> str:
        if type(cell) is int:
            return str(cell)
        if type(cell) is str:
            return texts.get(cell) or texts.setdefault(cell, constant_text(cell))
        if is_missing(cell):
            raise Error(f"The facts of {name} have a gap in row {row} of the column {column}")
        return constant_text(cell)

    return [text(row, cell) for row, cell in enumerate(cells)]


def _annotation(name: str, row: int, chance: Any) -> str:
    if not (type(chance) is float or isinstance(chance, numbers.Real)) or not 0 <= float(chance) <= 1:
        raise Error(f"The probability of {name} in row {row} must be a number from 0 to 1, not {chance!r}")
    return f"{constant_text(abs(float(chance)))}::"
