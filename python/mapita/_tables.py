"""Cases on their way to the engine, and tables of answers on their way back. pandas is only
imported once a DataFrame has been given."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ._errors import Error
from ._questions import is_missing
from ._session import Session, warn

if TYPE_CHECKING:
    import pandas

STATUSES = ["optimal", "bounded", "impossible", "stopped"]
FIRST_ROW = 3
ROWS = re.compile(r"(?<=^Cannot read the cases: row )\d+|(?<=are left out: )\d+(, \d+)*")


def is_frame(cases: object, module: str) -> bool:
    return module in sys.modules and isinstance(cases, sys.modules[module].DataFrame)


def _cell(value: object) -> str:
    return "" if is_missing(value) else '"' + str(value).replace('"', '""') + '"'


def _column_cells(column: "pandas.Series[Any]") -> list[str]:
    import numpy

    codes, values = column.factorize()
    return list(numpy.array([*map(_cell, values), ""], dtype=object)[codes])


def case_file(cases: Any, session: Session, folder: str) -> tuple[str, Callable[[str], str]]:
    """A file with `cases`, and what turns a message about it into one about them."""
    if isinstance(cases, str | os.PathLike):
        return os.path.abspath(cases), str
    cells: Callable[[int], Iterable[str]]
    if is_frame(cases, "pandas"):
        names, labels = list(cases.columns), cases.index
        cells = lambda at: _column_cells(cases.iloc[:, at])  # noqa: E731
    else:
        rows = list(cases) if isinstance(cases, Iterable) else [cases]
        if not all(isinstance(row, Mapping) for row in rows):
            raise Error("Cases are a DataFrame, the path of a file, or a list of dicts")
        names, labels = list({name: None for row in rows for name in row}), range(len(rows))
        cells = lambda at: (_cell(row.get(names[at])) for row in rows)  # noqa: E731
    known = session.ask("columns", [str(name) for name in names]).fields["known"]
    used = [at for at in range(len(names)) if known[at]]
    others = ", ".join(str(name) for name, is_known in zip(names, known, strict=True) if not is_known)
    if not used:
        raise Error(
            f"No column is named after a variable or an atom of the model: {others or 'there are none'}"
        )
    if others:
        warn(f"These columns name nothing in the model, and are not evidence: {others}")
    # A first column of our own keeps a case that observes nothing from being a blank row.
    header = ["#", *(_cell(names[at]) for at in used)]
    lines = map(",".join, [header, *zip(["#"] * len(labels), *map(cells, used), strict=True)])
    path = os.path.join(folder, "cases.csv")
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write("sep=,\n" + "\n".join(lines) + "\n")

    def relabelled(rows: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda row: str(labels[int(row[0]) - FIRST_ROW]), rows[0])

    return path, lambda text: ROWS.sub(relabelled, text.replace(path, "the cases"))


def probability_frame(path: str, header: Sequence[str], index: "pandas.Index[Any]") -> "pandas.DataFrame":
    import numpy
    import pandas

    numbers = numpy.fromfile(path).reshape(len(index), len(header))
    frame = pandas.DataFrame(numbers[:, :-1], index=index, columns=list(header[:-1]))
    frame["status"] = pandas.Categorical.from_codes(numbers[:, -1].astype(int), pandas.Index(STATUSES))
    return frame


def state_frame(
    path: str, header: Sequence[str], index: "pandas.Index[Any]", variables: Mapping[str, Sequence[str]]
) -> "pandas.DataFrame":
    import pandas

    kinds: dict[str, Any] = {name: "category" if name in variables else "string" for name in header}
    kinds["probability"] = object  # pandas 2 would round the last digit.
    kinds["status"] = pandas.CategoricalDtype(STATUSES)
    frame = pandas.read_csv(
        path,
        header=0,
        names=["row", *header],
        dtype=kinds,
        keep_default_na=False,
        na_values=[""],
    ).drop(columns="row")
    frame["probability"] = frame["probability"].astype("float64")
    for name in header[:-2]:
        if name in variables:
            frame[name] = frame[name].cat.set_categories(list(variables[name]))
        # A clause with several heads has them all in its name, and its cells hold the pick.
        elif "; " not in name.split(" if ")[0] and frame[name].dropna().isin(["true", "false"]).all():
            frame[name] = (frame[name] == "true").astype("boolean")
    return frame.set_axis(index)
