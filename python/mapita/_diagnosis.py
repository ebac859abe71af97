"""What drives an answer. The results are dictionaries that a notebook shows as tornado charts."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ._engine import Message, Reply
from ._errors import Error
from ._requests import GIVEN, request
from ._results import table
from ._session import Session

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._requests import Given


def _tornado(caption: str, rows: Sequence[tuple[str, str, float]]) -> str:
    """Each row has a name, a text and the signed length of its bar."""
    longest = max((abs(size) for _, _, size in rows), default=0.0) or 1.0

    def bar(size: float) -> str:
        left, right = sorted([0.5, 0.5 + size / longest / 2])
        colour = "#c3573b" if size < 0 else "#3b78c3"
        colours = f"#8882 {left:.1%},{colour} 0 {right:.1%},#8882 0"
        return f'<div style="width:240px;height:12px;background:linear-gradient(to right,{colours})"></div>'

    return table(caption, ((name, text, bar(size)) for name, text, size in rows))


class Sensitivity(dict[str, Any]):
    """`probability`, and `parameters` with `name`, `value` and `derivative`, the largest in size first."""

    def _repr_html_(self) -> str:
        rows = [
            (f"{row['name']} ({row['value']:.6g})", f"{row['derivative']:+.6g}", row["derivative"])
            for row in self["parameters"]
        ]
        return _tornado(f"probability {self['probability']:.6g}, and its derivatives", rows)


class Influence(dict[str, float]):
    """Per finding, the probability of the query without it, the largest change first."""

    probability: float
    """Given all findings."""

    def _repr_html_(self) -> str:
        rows = [(name, f"{without:.6g}", self.probability - without) for name, without in self.items()]
        return _tornado(f"probability {self.probability:.6g}, and without each finding", rows)


class Information(dict[str, float]):
    """Per candidate, its mutual information with the variable in bits, the largest first."""

    def _repr_html_(self) -> str:
        return _tornado("bits", [(name, f"{bits:.6g}", bits) for name, bits in self.items()])


class Diagnosis:
    """The methods of `Model` that say what drives an answer."""

    _session: Session

    def sensitivity(self, query: str | None = None, **given: Unpack[Given]) -> Sensitivity:
        """The derivative of the query's probability, given the evidence, in each number of the model."""
        return Sensitivity(json.loads(self._diagnose("sensitivity", query, given).data))

    def influence(self, query: str | None = None, **given: Unpack[Given]) -> Influence:
        """The query's probability without each finding of the evidence."""
        fields = self._diagnose("influence", query, given).fields
        answer = Influence(fields["rows"])
        answer.probability = fields["probability"]
        return answer

    def next_test(
        self,
        variable: str | int | None = None,
        among: Iterable[str | int] | None = None,
        **given: Unpack[Given],
    ) -> Information:
        """What observing each candidate would tell about `variable`, given the evidence.

        By default the candidates are all other variables of the network that are not observed.
        """
        listed: Any = [among] if isinstance(among, str | int) else among
        candidates = None if among is None else request("prob", listed, {}, ()).queries
        return Information(self._diagnose("next_test", variable, given, among=candidates).fields["rows"])

    def _diagnose(self, task: str, query: str | int | None, given: Mapping[str, Any], **more: Any) -> Reply:
        asked = request(task, [] if query is None else [query], given, GIVEN - {"details"})
        if asked.case_likelihoods:
            raise Error(f"{task} is about one case, so a likelihood has one number per state")
        return self._session.ask(Message({**asked.fields(), "kind": "diagnose", "extent": "plain", **more}))
