"""From the arguments of a question to a request. prolog/mapita/command/requests.pl reads it."""

import math
import numbers
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypedDict

from ._errors import Error

_PLAIN_ATOM = re.compile(r"[a-z][A-Za-z0-9_]*")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x1f\x7f-\xa0'\\\u2028\u2029\ufeff]")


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
    estimate: float | None
    """Where nothing exact fits, sample until the error is at most this."""
    seed: int | None
    details: bool
    """Adds logarithms and bounds to a table of answers."""


class Learning(Limits, total=False):
    iterations: int | None
    tolerance: float | None
    pseudo_count: float | None
    weights: str | None
    """The column that says how many cases a row stands for."""
    prior_weight: float | None
    """The present numbers of each distribution count as so many cases."""
    from_scratch: bool
    restarts: int | None
    seed: int | None
    null_head: bool


LIMITS, GIVEN, LEARNING = (frozenset(kind.__annotations__) for kind in (Limits, Given, Learning))


class CaseLikelihoods(NamedTuple):
    """Soft evidence on one variable that differs from case to case."""

    name: str
    labels: list[str] | str
    columns: list[Sequence[float]]
    """Per state."""


class Request(NamedTuple):
    task: str
    queries: list[list[Any]]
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
                part = _likelihood(name_text(variable), likelihoods)
                if isinstance(part, CaseLikelihoods):
                    per_case.append(part)
                else:
                    evidence.append(part)
        elif name == "weights" and _is_listing(value):
            raise Error("weights is the name of a column of the cases")
        else:
            options[name] = str(value) if name == "weights" else _option(value)
    marked = [target for part in queries for target in _targets(part)]
    return Request(task, marked, evidence, options, per_case, bool(given.get("details")))


def _targets(given: Any) -> list[list[Any]]:
    """Only the engine can tell whether a tuple is one atom or several queries."""
    if not _is_listing(given):
        return [["goal" if isinstance(given, Goal) else "name", str(given)]]
    listed = [["goal" if isinstance(query, Goal) else "name", name_text(query)] for query in given]
    is_atom_like = isinstance(given, tuple) and len(given) > 1 and all(kind == "name" for kind, _ in listed)
    return [["tuple", name_text(given), listed]] if is_atom_like else listed


def name_text(name: object) -> str:
    """A tuple is an atom: its predicate, and then its arguments."""
    if not isinstance(name, tuple) or not name:
        return str(name)
    functor, *arguments = map(constant_text, name)
    return f"{functor}({','.join(arguments)})" if arguments else functor


def constant_text(value: Any) -> str:
    """The Prolog constant for `value`. Text is an atom whatever it spells."""
    if type(value) is float and math.isfinite(value):
        mantissa, mark, exponent = repr(value).partition("e")
        return mantissa + ("" if "." in mantissa else ".0") + mark + exponent
    if type(value).__name__ in ("bool", "bool_"):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return constant_text(float(value))
    text = str(value)
    if _PLAIN_ATOM.fullmatch(text):
        return text
    return "'" + _NEEDS_ESCAPE.sub(lambda found: f"\\x{ord(found[0]):x}\\", text) + "'"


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
    return [[kind, name_text(name), cell(value)] for name, value in _pairs(given) if not is_missing(value)]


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
