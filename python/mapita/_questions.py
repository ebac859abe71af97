"""From the arguments of a question to the options of a request."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

from ._engine import Argument
from ._errors import Error


class Goal(str):
    """Prolog text, to be run as it is: `Goal("path(a, X), X \\\\== b")`. No other text ever is."""


Path = str | os.PathLike[str]
Observations = Mapping[str, object] | Mapping[int, object]
Evidence = Observations | Goal | Sequence[Observations | Goal]


class Limits(TypedDict, total=False):
    time_limit: float | None
    """Seconds, per case if there are cases. The answer may then be only bounded."""
    threads: int | None


class Given(Limits, total=False):
    evidence: Evidence | None
    """States of variables and truths of atoms, by name, on top of the model's own evidence."""
    likelihood: Mapping[str, Mapping[object, float] | Sequence[float]] | None
    """Soft evidence: the chance of a report under each state."""
    do: Observations | None
    """Interventions."""


def is_missing(cell: object) -> bool:
    """None, and the NaN and NA that a row of a DataFrame has."""
    return cell is None or type(cell).__name__ in ("NAType", "NaTType") or bool(cell != cell)


def _observations(kind: str, given: object) -> list[Argument]:
    if not hasattr(given, "items"):
        raise Error(
            f"Expected names with their states, such as {{'rain': True}}, or a mapita.Goal: {given!r}"
        )
    return [[kind, str(name), str(cell)] for name, cell in given.items() if not is_missing(cell)]


def _evidence(given: object) -> list[Argument]:
    if isinstance(given, Goal):
        return [["evidence", given]]
    if isinstance(given, list | tuple):
        return [option for part in given for option in _evidence(part)]
    return _observations("observe", given)


def _report(name: object, chances: Mapping[object, float] | Iterable[float]) -> Argument:
    states = [str(state) for state in chances] if isinstance(chances, Mapping) else []
    try:
        numbers = [float(own) for own in (chances.values() if isinstance(chances, Mapping) else chances)]
    except (TypeError, ValueError):
        raise Error(f"The likelihood of {name} needs one number for each of its states") from None
    return ["report", str(name), states, numbers]


def options(queries: Iterable[object], given: Mapping[str, object], known: Iterable[str]) -> list[Argument]:
    """Other arguments are the command's flags, which the engine checks."""
    queries = [own for part in queries for own in (part if isinstance(part, list | tuple) else [part])]
    found: list[Argument] = [["query" if isinstance(own, Goal) else "asked", str(own)] for own in queries]
    for name, value in given.items():
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is None or value is False:
            continue
        if name == "evidence":
            found += _evidence(value)
        elif name == "do":
            found += _observations("do", value)
        elif name == "likelihood" and isinstance(value, Mapping):
            found += [_report(*pair) for pair in value.items()]
        else:
            text = f"{value:.17e}" if isinstance(value, float) else "true" if value is True else str(value)
            found.append([name.replace("_", "-"), text])
    return found
