"""Answers, as plain values that also show well in a notebook."""

import html
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

Pick = str | bool | None
MOST_ROWS = 40


def table(caption: str, rows: Iterable[tuple[str, str, str]]) -> str:
    """Each row has a name, a value, and HTML of our own."""
    shown = list(rows)
    if len(shown) > MOST_ROWS:
        shown[MOST_ROWS:] = [(f"and {len(shown) - MOST_ROWS} more", "", "")]
    cell = '<td style="text-align:left;padding:2px 8px">'
    lines = [
        f"<tr>{cell}{html.escape(a)}</td>{cell}{html.escape(b)}</td><td>{c}</td></tr>" for a, b, c in shown
    ]
    return f"<div>{html.escape(caption)}</div><table>{''.join(lines)}</table>"


class Interval(NamedTuple):
    """Proven bounds on a probability that a time limit left open."""

    low: float
    high: float


class Probabilities(dict[str, Any]):
    """Per query its probability, a float, or an `Interval` if `status` is "bounded"."""

    status = "optimal"

    @staticmethod
    def of(found: Mapping[str, Any]) -> "Probabilities":
        answer = Probabilities()
        for name, value in found.items():
            if isinstance(value, str):
                answer.status = value
            elif isinstance(value, dict):
                answer[name], answer.status = Interval(**value), "bounded"
            else:
                answer[name] = value
        return answer

    def _repr_html_(self) -> str:
        def row(name: str, value: float | Interval) -> tuple[str, str, str]:
            low, high = value if isinstance(value, Interval) else (value, value)
            text = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
            colours = f"#3b78c3 {low:.1%},#3b78c366 0 {high:.1%},#8882 0"
            style = f"width:160px;height:12px;background:linear-gradient(to right,{colours})"
            return name, text, f'<div style="{style}"></div>'

        return table("" if self.status == "optimal" else self.status, (row(*own) for own in self.items()))


class State(NamedTuple):
    """A likeliest state."""

    assignment: dict[str, Pick]
    """Per variable its state, per atom its truth, and per clause with several heads its pick or None."""
    probability: float | None
    """Together with the evidence."""
    posterior: float | None
    """Given the evidence, unless that was too hard to compute."""
    status: str
    """"optimal" or "bounded", and for a case also "impossible" or "stopped"."""
    log_probability: float | None
    log_upper_bound: float | None
    """No state is likelier. In a Markov network it bounds `log_weight`."""
    log_weight: float | None
    """Only in a Markov network."""

    def __repr__(self) -> str:
        fields = [f"{name}={getattr(self, name)!r}" for name in self._fields[:4]]
        return f"State({', '.join(fields)})"

    def _repr_html_(self) -> str:
        names = ["probability", "posterior", "log_weight"]
        figures = [f"{name} {value:.6g}" for name in names if (value := getattr(self, name)) is not None]
        rows = ((name, str(pick), "") for name, pick in self.assignment.items())
        return table(", ".join([self.status, *figures]), rows)


class Strategy(NamedTuple):
    """The decisions to take, and their expected utility. None is worth more than `upper_bound`."""

    decisions: list[str]
    value: float
    status: str
    upper_bound: float

    def _repr_html_(self) -> str:
        return table(
            f"{self.status}, expected utility {self.value:.6g}", ((own, "", "") for own in self.decisions)
        )


class Fit(NamedTuple):
    """How learning went."""

    log_likelihood: float
    iterations: int
    status: str
    """"converged", "iterations" or "stopped"."""
    skipped: int
    parameters: list[dict[str, Any]]

    def __repr__(self) -> str:
        return f"Fit({', '.join(f'{name}={getattr(self, name)!r}' for name in self._fields[:4])})"


class Drawing(str):
    """A decision diagram, as Graphviz's dot or as SVG."""

    def _repr_svg_(self) -> str | None:
        return None if self.lstrip().startswith("digraph") else str(self)


def assignment(picks: Iterable[Mapping[str, Any]], states: Mapping[str, tuple[str, str]]) -> dict[str, Pick]:
    """`states` has the variable and the state for each text that means one."""
    found: dict[str, Pick] = {}
    for pick in picks:
        text = pick["atom"] if "atom" in pick else pick["head"]
        if text in states and pick.get("value", True):
            name, state = states[text]
            found[name] = state
        elif "atom" in pick:
            found[text] = pick["value"]
        else:
            heads = [own["head"] for own in pick["heads"] if own["head"] is not None]
            first = name = "; ".join(heads) + ("" if pick["body"] == "true" else f" if {pick['body']}")
            twins = 1
            while name in found:
                twins += 1
                name = f"{first}_{twins}"
            found[name] = text is not None if len(heads) == 1 else text
    return found


def state(found: Mapping[str, Any], states: Mapping[str, tuple[str, str]]) -> State:
    picks = assignment(found.get("assignment", []), states)
    figures: list[Any] = [found.get(name) for name in State._fields[1:]]
    return State(picks, *figures)
