"""Building a Bayesian network from its edges, or taking over that of another package."""

import array
import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from . import _columns
from ._errors import Error

MOST_ENTRIES = 20_000_000
ROUNDING = 1e-4
"""By so much per entry a row may miss 1. It is then scaled."""


class Outline(NamedTuple):
    """What is known of each variable, by its name."""

    parents: dict[str, list[str]]
    states: dict[str, list[Any]]
    tables: dict[str, Any]


def outline(structure: Any) -> Outline:
    """No package is imported: each is known by what its objects can do."""
    if hasattr(structure, "cpt") and hasattr(structure, "variable"):
        return _from_pyagrum(structure)
    if not hasattr(structure, "is_directed"):
        return Outline(_parents(structure, []), {}, {})
    if not structure.is_directed():
        raise Error("A Bayesian network needs a directed graph")
    # A graph lists its edges by their tails, but remembers the order in which each head got them.
    edges = [(parent, node) for node in structure.nodes for parent in structure.predecessors(node)]
    found = Outline(_parents(edges, structure.nodes), {}, {})
    for cpd in structure.get_cpds() if hasattr(structure, "get_cpds") else []:
        _add_pgmpy_table(found, cpd)
    for cpd in structure.get_cpds() if found.tables else []:
        for variable, states in cpd.state_names.items():
            if list(states) != found.states.get(str(variable), list(states)):
                raise Error(f"The table of {cpd.variable} has the states of {variable} in another order")
    return found


def _parents(edges: Any, nodes: Iterable[Any]) -> dict[str, list[str]]:
    if isinstance(edges, str | Mapping) or not isinstance(edges, Iterable):
        raise Error(
            "A network needs edges as (parent, child), a graph of networkx, or a network of pyAgrum or pgmpy"
        )
    parents: dict[str, list[str]] = {str(node): [] for node in nodes}
    for edge in edges:
        if isinstance(edge, str):
            parents.setdefault(edge, [])
            continue
        try:
            parent, child = map(str, edge)
        except (TypeError, ValueError):
            raise Error(f"An edge is a pair (parent, child), not {edge!r}") from None
        parents.setdefault(parent, [])
        if parent not in parents.setdefault(child, []):
            parents[child].append(parent)
    return parents


def _from_pyagrum(network: Any) -> Outline:
    if hasattr(network, "isDecisionNode"):
        raise Error("This is an influence diagram, and not a Bayesian network")
    found = Outline({}, {}, {})
    for node in sorted(network.nodes()):
        name, cpt = network.variable(node).name(), network.cpt(node)
        axes = list(reversed(cpt.names))
        found.parents[name] = [axis for axis in axes if axis != name]
        found.states[name] = list(network.variable(node).labels())
        found.tables[name] = cpt.toarray().transpose(
            [axes.index(axis) for axis in [*found.parents[name], name]]
        )
    return found


def _add_pgmpy_table(found: Outline, cpd: Any) -> None:
    name = str(cpd.variable)
    if not hasattr(cpd, "state_names"):
        raise Error(f"The distribution of {name} is not a table, and only discrete networks are read")
    axes = [str(variable) for variable in cpd.variables]
    if sorted(axes) != sorted([*found.parents[name], name]):
        raise Error(f"The table of {name} is over other variables than its parents")
    found.states[name] = list(cpd.state_names[cpd.variable])
    found.tables[name] = cpd.values.transpose([axes.index(axis) for axis in [*found.parents[name], name]])


def check_acyclic(parents: Mapping[str, Sequence[str]]) -> None:
    try:
        graphlib.TopologicalSorter(parents).prepare()
    except graphlib.CycleError as cause:
        raise Error(f"These edges make a cycle: {' -> '.join(cause.args[1])}") from None


def table_entries(name: str, table: Any, axes: Mapping[str, int]) -> "array.array[float]":
    """The numbers of `table`, which has an axis per parent and then one for `name`, of these sizes."""
    shape = ", ".join(f"{size} for {axis}" for axis, size in axes.items())
    fault = Error(f"The table of {name} needs nested lists of numbers in the shape ({shape})")
    rows = [table.tolist() if hasattr(table, "tolist") and not hasattr(table, "index") else table]
    for size in axes.values():
        if not all(_is_axis(part) and len(part) == size for part in rows):
            raise fault
        rows = [item for part in rows for item in part]
    try:
        entries = array.array("d", rows)
    except TypeError:
        raise fault from None
    size = axes[name]
    for start in range(0, len(entries), size):
        row = entries[start : start + size]
        if not (min(row) >= 0 and abs((total := sum(row)) - 1) <= min(ROUNDING * size, 0.01)):
            raise Error(
                f"Each row in the table of {name} must be probabilities that sum to 1, not {row.tolist()}"
            )
        if abs(total - 1) > 1e-15:
            entries[start : start + size] = array.array("d", [entry / total for entry in row])
    return entries


def _is_axis(part: object) -> bool:
    """A Series or a DataFrame is none, since its labels would be ignored."""
    return (
        isinstance(part, list | tuple)
        or hasattr(part, "tolist")
        and hasattr(part, "__len__")
        and not hasattr(part, "index")
    )


def nested(entries: Sequence[Any], sizes: Sequence[int]) -> list[Any]:
    """`entries` as nested lists of this shape."""
    parts = list(entries)
    for size in reversed(sizes[1:]):
        parts = [parts[start : start + size] for start in range(0, len(parts), size)]
    return parts


def xmlbif(found: Outline) -> str:
    """Checks `found`, in which every variable has states. A variable with no table is uniform."""
    if not found.parents:
        raise Error("The network has no variable")
    states = {name: _state_names(name, found.states[name]) for name in found.parents}
    axes = {name: {axis: len(states[axis]) for axis in [*found.parents[name], name]} for name in states}
    sizes = {name: math.prod(axes[name].values()) for name in states}
    if sum(sizes.values()) > MOST_ENTRIES:
        name = max(sizes, key=sizes.__getitem__)
        raise Error(
            f"The table of {name} would have {sizes[name]:,} entries, and a network may have 20 million "
            "in all. Give it fewer parents, or those fewer states"
        )
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<BIF VERSION="0.3">',
        "<NETWORK>",
        "<NAME>network</NAME>",
    ]
    for name in states:
        outcomes = "".join(f"\n  <OUTCOME>{_escaped(state)}</OUTCOME>" for state in states[name])
        lines.append(f'<VARIABLE TYPE="nature">\n  <NAME>{_escaped(name)}</NAME>{outcomes}\n</VARIABLE>')
    for name, parents in found.parents.items():
        if name in found.tables:
            numbers = " ".join(map(repr, table_entries(name, found.tables[name], axes[name])))
        else:
            numbers = f"{1 / len(states[name])!r} " * sizes[name]
        given = "".join(f"\n  <GIVEN>{_escaped(parent)}</GIVEN>" for parent in parents)
        lines.append(
            f"<DEFINITION>\n  <FOR>{_escaped(name)}</FOR>{given}\n"
            f"  <TABLE>{numbers.rstrip()}</TABLE>\n</DEFINITION>"
        )
    return "\n".join([*lines, "</NETWORK>", "</BIF>", ""])


def _state_names(name: str, values: Sequence[Any]) -> list[str]:
    names = [_columns.state_name(value) for value in values]
    if not names:
        raise Error(f"The variable {name} has no state. Give it states, or a column with values")
    if len(set(names)) < len(names):
        raise Error(f"The variable {name} has the same state twice: {', '.join(names)}")
    return names


def _escaped(name: str) -> str:
    if (
        not name
        or name != name.strip()
        or any(c < " " and c not in "\t\n\r" or "\ud800" <= c <= "\udfff" for c in name)
    ):
        raise Error(f"A name cannot be empty, or have outer spaces or control characters: {name!r}")
    return escape(name, {"\r": "&#13;", "\n": "&#10;", "\t": "&#9;"})
