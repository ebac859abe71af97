"""A column's values as the states of a variable, and states as values of the column's own type."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypedDict

from . import _tables
from ._errors import Error
from ._requests import is_missing, name_text

MOST_VALUES = 1000
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Domain(TypedDict):
    """The values that a variable's states stand for, as a pickle keeps them."""

    values: list[Any]
    dtype: str
    """Of pandas, or "ordered" for ordered categories."""


def state_name(value: object) -> str:
    """pandas turns integers with gaps into floats, so 2.0 is the state 2."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()


def column_keys(table: Any) -> dict[str, Any]:
    """The key of each column, by its name."""
    if _tables.library(table) not in ("pandas", "polars", "pyarrow"):
        raise Error(f"Expected a table of pandas, polars or Arrow, not {type(table).__name__}")
    keys = table.column_names if _tables.library(table) == "pyarrow" else list(table.columns)
    by_name = {name_text(key): key for key in keys}
    if len(by_name) < len(keys):
        raise Error("Two columns of the table have the same name")
    return by_name


def selected(table: Any, keys: Iterable[Any]) -> Any:
    return table[list(keys)] if _tables.library(table) == "pandas" else table.select(list(keys))


def cells(column: Any) -> list[Any]:
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column.to_list())


def _distinct(column: Any) -> tuple[list[Any], bool]:
    """Its categories, or else its values; and whether they are categories."""
    dtype = getattr(column, "dtype", None)
    if (categories := getattr(dtype, "categories", None)) is not None and hasattr(categories, "to_list"):
        return cells(categories), True
    values = column.factorize()[1].tolist() if hasattr(column, "factorize") else dict.fromkeys(cells(column))
    return [value for value in values if not is_missing(value)], False


def domain(name: str, column: Any) -> Domain:
    """Its categories, or else its values, sorted."""
    try:
        values, are_categories = _distinct(column)
    except TypeError:
        raise Error(f"The column {name} has lists or other cells that cannot be states") from None
    if not are_categories:
        if len(values) > MOST_VALUES:
            raise Error(
                f"The column {name} has {len(values):,} different values, so it is probably continuous. "
                "Bin it first, as pandas.qcut does, or give its states"
            )
        try:
            values.sort()
        except TypeError:
            values.sort(key=str)
    by_state: dict[str, Any] = {}
    for value in values:
        by_state.setdefault(state_name(value), value)
    by_state.pop("", None)
    dtype = getattr(column, "dtype", None) if hasattr(column, "factorize") else "object"
    return {
        "values": list(by_state.values()),
        "dtype": "ordered" if getattr(dtype, "ordered", 0) else str(dtype),
    }


def state_values(states: Sequence[str], known: Sequence[Any], column: Any) -> list[Any]:
    """What stands for each of `states`: a value of `column`, a `known` value, or one that is like them."""
    values = [*known, *([] if column is None else _distinct(column)[0])]
    exact = {state_name(value): value for value in values}
    loose = {name.lower(): value for name, value in exact.items()}
    is_distinct = len({state.lower() for state in states}) == len(states)
    kinds = {type(value) for value in values} or {_kind_of(column)}

    def value(state: str) -> Any:
        if state in exact:
            return exact[state]
        if is_distinct and state.lower() in loose:
            return loose[state.lower()]
        if kinds == {bool}:
            return _TRUTHS.get(state.lower(), state)
        for kind in (int, float) if kinds <= {int, float} else ():
            try:
                return kind(state)
            except ValueError:
                continue
        # A column may have 1 and 0 for yes and no.
        return (
            int(_TRUTHS[state.lower()])
            if values and kinds <= {int, float} and state.lower() in _TRUTHS
            else state
        )

    return [value(state) for state in states]


def _kind_of(column: Any) -> type:
    """The type of the values of a column that has none."""
    dtype = str(getattr(column, "dtype", None) or getattr(column, "type", "")).lower()
    return bool if "bool" in dtype else int if "int" in dtype else str


def pandas_column(codes: Any, values: list[Any], dtype: Any, index: Any, name: Any) -> Any:
    """The Series of the `values` with these `codes`, of `dtype` if that can hold them. -1 is a gap."""
    pandas = sys.modules["pandas"]
    if isinstance(dtype, pandas.CategoricalDtype):
        new = [value for value in values if value not in dtype.categories]
        dtype = pandas.CategoricalDtype([*dtype.categories, *new], dtype.ordered) if new else dtype
    elif isinstance(dtype, str) and dtype in ("category", "ordered"):
        dtype = pandas.CategoricalDtype(values, dtype == "ordered")
    try:
        distinct = pandas.Series(values, dtype=dtype)
        if distinct.tolist() != values:
            raise ValueError(dtype)
    except (TypeError, ValueError, OverflowError):
        distinct = pandas.Series(values, dtype=object).infer_objects()
    if (codes < 0).any() and distinct.dtype.kind in "biu":
        distinct = distinct.convert_dtypes()
    taken = distinct.array.take(codes, allow_fill=True)
    return pandas.Series(taken, index=index, name=name, dtype=distinct.dtype)


def other_column(table: Any, key: str, values: list[Any]) -> Any:
    """A column of polars or Arrow, of the type that `key` has in `table` if that can hold the `values`."""
    is_polars, has_key = _tables.library(table) == "polars", key in column_keys(table)
    package = sys.modules["polars" if is_polars else "pyarrow"]

    def build(dtype: Any) -> Any:
        return package.Series(key, values, dtype) if is_polars else package.array(values, dtype)

    try:
        typed = build((table[key].dtype if is_polars else table[key].type) if has_key else None)
    except Exception:  # Each package has errors of its own.
        return build(None)
    return typed if cells(typed) == values else build(None)
