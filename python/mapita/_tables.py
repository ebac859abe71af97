"""Tables of pandas, polars and Arrow, and lists of dicts, as codes and numbers on their way to the
engine and back. None of those packages is imported until one of its tables has been given."""

import array
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ._engine import Message, Reply
from ._errors import Error
from ._requests import CaseLikelihoods, cell, is_missing, name_text

Coded = tuple[list[str | list[str]], bytes]
"""The distinct cells of a column, and per row the place of its cell in 32 bits, or -1."""


def library(cases: object) -> str | None:
    """The package whose table `cases` is."""
    kinds = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "Table", "dask.dataframe": "DataFrame"}
    for name, kind in kinds.items():
        if isinstance(cases, getattr(sys.modules.get(name), kind, ())):
            return name
    return None


def _coded(values: Iterable[Any]) -> Coded:
    places: dict[str | tuple[str, ...], int] = {}

    def code(value: object) -> int:
        if type(value) is not str:
            if is_missing(value):
                return -1
            text = cell(value)
            return places.setdefault(text if isinstance(text, str) else tuple(text), len(places))
        return places.setdefault(value, len(places))

    codes = array.array("i", map(code, values))
    return [cell(key) for key in places], codes.tobytes()


def _coded_series(column: Any) -> Coded:
    try:
        codes, values = column.factorize()
    except (TypeError, NotImplementedError):  # Its cells are lists.
        return _coded(column)
    return [cell(value) for value in values], codes.astype("int32").tobytes()


def _columns(cases: Any) -> tuple[list[Any], Any, Callable[[int], Any]]:
    """The names of the columns, the labels of the rows, and what gives the column in a place."""
    match library(cases):
        case "pandas":
            return list(cases.columns), cases.index, lambda at: cases.iloc[:, at]
        case "polars":
            return cases.columns, range(len(cases)), lambda at: cases.to_series(at).to_list()
        case "pyarrow":
            return cases.column_names, range(len(cases)), lambda at: cases.column(at).to_pylist()
    rows = list(cases) if isinstance(cases, Iterable) else [cases]
    if not all(isinstance(row, Mapping) for row in rows):
        raise Error("Cases are a table of pandas, polars or Arrow, the path of a file, or a list of dicts")
    names = list({name: None for row in rows for name in row})
    return names, range(len(rows)), lambda at: [row.get(names[at]) for row in rows]


def _floats(subject: str, column: Any, count: int) -> bytes:
    if len(column) != count:
        raise Error(f"{subject} has {len(column)} rows, and there are {count} cases")
    try:
        dtype: Any = getattr(column, "dtype", None)
        if type(dtype).__module__.startswith("numpy") and dtype.kind in "biuf":
            return bytes(sys.modules["numpy"].ascontiguousarray(column, "float64").tobytes())
        numbers = (math.nan if is_missing(value) else float(value) for value in column)
        return array.array("d", numbers).tobytes()
    except (TypeError, ValueError) as cause:
        raise Error(f"{subject} must hold numbers: {cause}") from None


def with_cases(
    fields: Mapping[str, Any],
    cases: Any,
    case_likelihoods: Sequence[CaseLikelihoods],
    column_kinds: Callable[[list[str]], list[str | None]],
) -> Message:
    """The message of `fields` about `cases`. Only the columns that have a kind are sent."""
    if cases is None or isinstance(cases, str | os.PathLike):
        if case_likelihoods:
            name = case_likelihoods[0].name
            raise Error(
                f"The likelihood of {name} has a row per case, which needs cases in a table or a list"
            )
        return Message(fields if cases is None else {**fields, "file": os.path.abspath(cases)})
    keys, labels, column_at = _columns(cases)
    names = [name_text(key) for key in keys]
    kinds = column_kinds(names)
    if fields["kind"] == "learn":
        weights = fields["options"].get("weights")
        is_weights = [
            name == weights or (name, kind, weights) == ("NumCases", None, None)
            for name, kind in zip(names, kinds, strict=True)
        ]
        kinds = ["weights" if found else kind for found, kind in zip(is_weights, kinds, strict=True)]
    columns: list[list[Any]] = []
    data = []
    for at, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if kind == "states":
            cells, codes = (_coded_series if library(cases) == "pandas" else _coded)(column_at(at))
            columns.append([kind, name, cells])
            data.append(codes)
        elif kind is not None:
            columns.append([kind, name])
            data.append(_floats(f"The column {name}", column_at(at), len(labels)))
    for name, states, per_state in case_likelihoods:
        for place, column in enumerate(per_state):
            columns.append(["likelihoods", name, states, len(per_state), place])
            data.append(_floats(f"The likelihood of {name}", _aligned(column, cases), len(labels)))
    unknown = [name for name, kind in zip(names, kinds, strict=True) if kind is None]
    table = {"count": len(labels), "columns": columns, "unknown": unknown}
    return Message({**fields, "cases": table}, b"".join(data), labels)


def _aligned(column: Any, cases: Any) -> Any:
    """A Series belongs to the rows of a DataFrame by its index, unless that only counts them."""
    if library(cases) != "pandas" or not isinstance(column, sys.modules["pandas"].Series):
        return column
    index = column.index
    if not index.equals(cases.index):
        if index.is_unique and cases.index.isin(index).all():
            return column.loc[cases.index]
        if list(index) != list(range(len(index))):
            raise Error("A likelihood per case has another index than the cases")
    return column


def answer_table(reply: Reply, cases: Any) -> Any:
    """The packed rows of `reply` as a table of the same package as `cases`."""
    columns = reply.fields["columns"]
    if library(cases) == "pandas":
        return _pandas_frame(columns, reply.data, cases.index)
    numbers = memoryview(reply.data).cast("d")
    build = _polars_series if library(cases) == "polars" else _arrow_array
    built = {}
    for place, column in enumerate(columns[1:], 1):
        values = [None if value != value else value for value in numbers[place :: len(columns)].tolist()]
        kind, labels = _kind(column), column.get("labels", [])
        if kind != "number":
            meanings = _truths(column) if kind == "truth" else labels
            values = [None if value is None else meanings[int(value)] for value in values]
        built[column["header"]] = build(values, kind, labels)
    return (
        sys.modules["polars"].DataFrame(built)
        if library(cases) == "polars"
        else sys.modules["pyarrow"].table(built)
    )


def _kind(column: Mapping[str, Any]) -> str:
    if "labels" not in column:
        return "number"
    if column["kind"] == "choice":
        return "truth" if sum(head is not None for head in column["atoms"]) == 1 else "text"
    return "truth" if column["kind"] == "truth" else "category"


def _truths(column: Mapping[str, Any]) -> list[Any]:
    return [label == "true" for label in column["labels"]]


def _pandas_frame(columns: Sequence[Mapping[str, Any]], data: bytearray, index: Any) -> Any:
    import numpy
    import pandas

    numbers = numpy.frombuffer(data).reshape(-1, len(columns))
    if len(numbers) != len(index):  # A case has a row for each of several states.
        index = index[numbers[:, 0].astype(int) - 1]
    plain = [place for place, column in enumerate(columns) if place > 0 and _kind(column) == "number"]
    floats = pandas.DataFrame(numbers[:, plain], columns=[columns[place]["header"] for place in plain])
    coded: dict[str, Any] = {}
    for place, column in enumerate(columns):
        if (kind := _kind(column)) != "number":
            codes = numpy.nan_to_num(numbers[:, place], nan=-1).astype("int32")
            if kind == "category":
                coded[column["header"]] = pandas.Categorical.from_codes(codes, pandas.Index(column["labels"]))
            else:
                meanings = _truths(column) if kind == "truth" else column["labels"]
                distinct: Any = pandas.array(meanings, "boolean" if kind == "truth" else "string")
                coded[column["header"]] = distinct.take(codes, allow_fill=True)
    frame = pandas.concat([floats, pandas.DataFrame(coded)], axis="columns")
    return frame[[column["header"] for column in columns[1:]]].set_axis(index)


def _polars_series(values: list[Any], kind: str, labels: list[str]) -> Any:
    polars = sys.modules["polars"]
    types = {"number": polars.Float64, "truth": polars.Boolean, "text": polars.String}
    return polars.Series(values, dtype=polars.Enum(labels) if kind == "category" else types[kind])


def _arrow_array(values: list[Any], kind: str, labels: list[str]) -> Any:
    pyarrow = sys.modules["pyarrow"]
    if kind == "category":
        places = {label: place for place, label in enumerate(labels)}
        codes = pyarrow.array([places.get(value) for value in values], pyarrow.int32())
        return pyarrow.DictionaryArray.from_arrays(codes, pyarrow.array(labels, pyarrow.string()))
    return pyarrow.array(values, {"number": "float64", "truth": "bool", "text": "string"}[kind])
