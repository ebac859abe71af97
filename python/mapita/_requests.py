"""From the arguments of a question to a request. prolog/mapita/command/requests.pl reads it."""

import math
import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypedDict

from ._errors import Error


class Goal(str):
    """Prolog text, to be run as it is: `Goal("path(a, X), X \\\\== b")`. No other text ever is."""


Path = str | os.PathLike[str]
Observations = Mapping[str, object] | Mapping[int, object]
Evidence = Observations | Goal | Sequence[Observations | Goal]


class Limits(TypedDict, total=False):
    time_limit: float | None
    """Seconds, per case if there are cases. The answer may then be only bounded."""
    memory_limit: int | None
    """Bytes. The answer may then be only bounded."""
    threads: int | None


class Given(Limits, total=False):
    evidence: Evidence | None
    """States of variables and truths of atoms, by name, on top of the model's own evidence."""
    likelihood: Mapping[str, Any] | None
    """Soft evidence: the likelihood of a report under each state, or a row of those per case."""
    do: Observations | None
    """Interventions."""
    details: bool
    """Adds logarithms and bounds to a table of answers."""


LIMITS, GIVEN = frozenset(Limits.__annotations__), frozenset(Given.__annotations__)


class CaseLikelihoods(NamedTuple):
    """Soft evidence on one variable that differs from case to case."""

    name: str
    labels: list[str] | str
    columns: list[Sequence[float]]
    """Per state."""


class Request(NamedTuple):
    task: str
    queries: list[list[str]]
    evidence: list[list[Any]]
    options: dict[str, Any]
    case_likelihoods: list[CaseLikelihoods]
    details: bool

    def fields(self) -> dict[str, Any]:
        return {
            "task": self.task,
            "queries": self.queries,
            "evidence": self.evidence,
            "options": self.options,
        }


def request(task: str, queries: Iterable[Any], given: Mapping[str, Any], known: Collection[str]) -> Request:
    """The engine checks the names, the states and the options."""
    evidence: list[list[Any]] = []
    options, per_case = {}, []
    for name, value in given.items():
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is None or value is False or name == "details":
            continue
        if name == "evidence":
            evidence += _evidence(value)
        elif name == "do":
            evidence += _observations("do", value)
        elif name == "likelihood":
            for variable, likelihoods in _pairs(value):
                part = _likelihood(str(variable), likelihoods)
                if isinstance(part, CaseLikelihoods):
                    per_case.append(part)
                else:
                    evidence.append(part)
        else:
            options[name] = _option(value)
    flat = [query for part in queries for query in (part if _is_listing(part) else [part])]
    marked = [["goal" if isinstance(query, Goal) else "name", str(query)] for query in flat]
    return Request(task, marked, evidence, options, per_case, bool(given.get("details")))


def is_missing(value: object) -> bool:
    """None, and the NaN and NA that a row of a DataFrame has."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return not _is_listing(value) and bool(value != value)


def _is_listing(value: Any) -> bool:
    """A list, a tuple, a set, or such a thing of NumPy or pandas."""
    return isinstance(value, list | tuple | Set | range) or getattr(value, "ndim", 0) == 1


def cell(value: Any) -> str | list[str]:
    """A list means one of its states."""
    return [str(state) for state in value] if _is_listing(value) else str(value)


def _option(value: object) -> object:
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and not math.isnan(value):
        return max(-1e300, min(float(value), 1e300))
    return str(value)


def _pairs(given: Any) -> Iterable[tuple[object, Any]]:
    if not hasattr(given, "items"):
        raise Error(
            f"Expected names with their states, such as {{'rain': True}}, or a mapita.Goal: {given!r}"
        )
    pairs: Iterable[tuple[object, Any]] = given.items()
    return pairs


def _observations(kind: str, given: object) -> list[list[Any]]:
    return [[kind, str(name), cell(value)] for name, value in _pairs(given) if not is_missing(value)]


def _evidence(given: object) -> list[list[Any]]:
    if isinstance(given, Goal):
        return [["goal", given]]
    if isinstance(given, list | tuple):
        return [part for group in given for part in _evidence(group)]
    return _observations("observe", given)


def _likelihood(name: str, given: Any) -> list[Any] | CaseLikelihoods:
    """`given` has a number per state, or a row of them per case. With `items` it has labels too."""
    labels: list[str] | str = "none"
    try:
        if hasattr(given, "items"):
            keys = given.keys()
            is_default = type(keys).__name__ == "RangeIndex" and list(keys) == list(range(len(keys)))
            labels = "counted" if is_default else [str(key) for key in keys]
            per_state = [value for _, value in given.items()]
        elif getattr(given, "ndim", 1) == 2:
            per_state = list(given.T)
        else:
            per_state = list(given)
            if per_state and all(map(_is_listing, per_state)):
                per_state = list(zip(*per_state, strict=True))
        if per_state and all(map(_is_listing, per_state)):
            return CaseLikelihoods(name, labels, per_state)
        return ["likelihood", name, labels, [_number(value) for value in per_state]]
    except (TypeError, ValueError):
        raise Error(f"The likelihood of {name} needs one number for each of its states") from None


def _number(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(number)
    return number
