"""Samples as a DataFrame. src/ffi/samples.rs describes their bytes."""

from typing import TYPE_CHECKING, Any

from ._engine import Message
from ._errors import Error
from ._requests import Request
from ._session import Session

if TYPE_CHECKING:
    import pandas


def draw(session: Session, request: Request) -> "pandas.DataFrame":
    """A variable is a categorical column, and an atom a column of truths."""
    try:
        import numpy
        import pandas
    except ImportError:
        raise Error("Samples come as a DataFrame, which needs pandas") from None
    if request.case_likelihoods:
        raise Error("Samples take one likelihood per state, and not a row of them per case")
    reply = session.ask(Message({"kind": "sample", **request.fields(), "extent": "plain"}))
    columns, count = reply.fields["columns"], request.options["count"]
    is_narrow = all(len(column.get("labels", [])) <= 127 for column in columns)
    codes = numpy.frombuffer(reply.data, "int8" if is_narrow else "int32").reshape(count, len(columns))
    built: dict[str, Any] = {}
    for column, cells in zip(columns, numpy.ascontiguousarray(codes.T), strict=True):
        if column["kind"] == "truth":
            built[column["header"]] = cells == 1
        else:
            states = pandas.Index(column.get("labels", []))
            built[column["header"]] = pandas.Categorical.from_codes(cells, states)
    return pandas.DataFrame(built, index=pandas.RangeIndex(count))
