"""Answers, as plain values that also show well in a notebook."""

import html
from collections.abc import Iterable, Mapping
from types import MappingProxyType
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


class Bounds(NamedTuple):
    low: float
    high: float


class Interval(Bounds):
    """Proven bounds on a probability that is not known exactly. It unpacks as `low, high`."""

    estimate: float | None = None
    """From samples, if `estimate=` asked for them and some met the evidence."""
    error: float | None = None
    """The truth is this close to `estimate` with 95% confidence. None if the samples cannot vouch for it."""

    def __new__(
        cls, low: float, high: float, estimate: float | None = None, error: float | None = None
    ) -> "Interval":
        interval = super().__new__(cls, low, high)
        interval.estimate, interval.error = estimate, error
        return interval

    def __repr__(self) -> str:
        sampled = "" if self.estimate is None else f", estimate={self.estimate!r}, error={self.error!r}"
        return f"Interval(low={self.low!r}, high={self.high!r}{sampled})"


def value_text(value: float | Interval) -> str:
    if not isinstance(value, Interval):
        return f"{value:.6g}"
    proven = f"{value.low:.6g}" if value.low == value.high else f"{value.low:.6g} to {value.high:.6g}"
    if value.estimate is None:
        return proven
    if value.error is None:
        return f"perhaps {value.estimate:.2g}; proven {proven}"
    return f"about {value.estimate:.6g} ± {value.error:.2g}; proven {proven}"


class Probabilities(dict[str, Any]):
    """Per query its probability, a float, or an `Interval` if `status` is "bounded"."""

    status = "optimal"

    def _repr_html_(self) -> str:
        def row(name: str, value: float | Interval) -> tuple[str, str, str]:
            low, high = value if isinstance(value, Interval) else (value, value)
            colours = f"#3b78c3 {low:.1%},#3b78c366 0 {high:.1%},#8882 0"
            style = f"width:160px;height:12px;background:linear-gradient(to right,{colours})"
            return name, value_text(value), f'<div style="{style}"></div>'

        return table("" if self.status == "optimal" else self.status, (row(*pair) for pair in self.items()))


class State(NamedTuple):
    """A likeliest state."""

    assignment: dict[str, Pick]
    """Per variable its state, per atom its truth, and per clause with several heads its pick or None."""
    probability: float | None
    """Together with the evidence."""
    posterior: float | Interval | None
    """Given the evidence, unless that was too hard to compute. An `Interval` if it was estimated."""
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
        figures = [
            f"{name} {value_text(value)}" for name in names if (value := getattr(self, name)) is not None
        ]
        rows = ((name, str(pick), "") for name, pick in self.assignment.items())
        return table(", ".join([self.status, *figures]), rows)


class Explanations(NamedTuple):
    """The least sets of abducibles under which the evidence is likeliest, and its probability then."""

    sets: list[list[str]]
    """`[[]]` if nothing needs assuming."""
    probability: float | None
    status: str
    log_probability: float | None

    def _repr_html_(self) -> str:
        caption = self.status if self.probability is None else f"probability {self.probability:.6g}"
        return table(caption, ((", ".join(atoms) or "nothing", "", "") for atoms in self.sets))


class _StrategyFields(NamedTuple):
    decisions: list[str]
    """Those of the program. One that is taken only in some cases reads `"drill if result(good)"`."""
    value: float
    status: str
    upper_bound: float


class Strategy(_StrategyFields):
    """What to do, and its expected utility. No strategy is worth more than `upper_bound`.

    It unpacks as `decisions, value, status, upper_bound`.
    """

    policy: Mapping[str, list[dict[str, Any]]] = MappingProxyType({})
    """Per decision node, lines such as `{"if": {"Result": "good"}, "then": "yes"}`."""

    def __new__(
        cls,
        decisions: list[str],
        value: float,
        status: str,
        upper_bound: float,
        policy: Mapping[str, list[dict[str, Any]]] | None = None,
    ) -> "Strategy":
        strategy = super().__new__(cls, decisions, value, status, upper_bound)
        strategy.policy = dict(policy or {})
        return strategy

    def __repr__(self) -> str:
        fields = super().__repr__()
        return f"{fields[:-1]}, policy={self.policy!r})" if self.policy else fields

    def _repr_html_(self) -> str:
        rows = [(name, "", "") for name in self.decisions]
        for name, lines in self.policy.items():
            for line in lines:
                known = ", ".join(f"{variable}={state}" for variable, state in line["if"].items())
                rows.append((f"{name}={line['then']}", known and f"if {known}", ""))
        return table(f"{self.status}, expected utility {self.value:.6g}", rows)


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
