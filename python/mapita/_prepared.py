"""Requests that the engine holds: derived and planned once, and then asked about case after case."""

from __future__ import annotations

import array
import functools
import itertools
import weakref
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _asking, _tables
from ._engine import Engine, Message
from ._errors import Error
from ._requests import GIVEN, LIMITS, Request, is_missing, name_text, request
from ._session import Session

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._model import Model
    from ._requests import Given

_numbers = itertools.count()


class Held:
    """A request under its number in one engine, which lets go of it with this object."""

    def __init__(self, session: Session, asked: Request, observed: Sequence[str], **more: Any) -> None:
        self.number = next(_numbers)
        fields = {**asked.fields(), "kind": "hold", "extent": "everything", "number": self.number}
        with session.lock:
            self.engine: Engine = session.start()
            message = Message({**fields, "observed": list(observed), **more})
            reply = session.ask(message, is_quiet="tentative" in more)
        weakref.finalize(self, self.engine.released.append, self.number)
        literals = reply.fields["literals"]
        self._literals = None if literals is None else dict(zip(observed, map(dict, literals), strict=True))
        self._reader = None if literals is None else _asking.reader(asked, reply)

    def answer_directly(self, evidence: Mapping[Any, object]) -> Any:
        """The answer to one case, or None if that takes more than a circuit. The caller has the lock."""
        if self._literals is None or self._reader is None or not self.engine.is_ready():
            return None
        question = array.array("I", [self.number])
        try:
            for name, value in evidence.items():
                if type(value) is str or not is_missing(value):
                    question.append(
                        self._literals[name if type(name) is str else name_text(name)][str(value)]
                    )
        except KeyError:
            return None
        data = self.engine.ask_directly(question.tobytes())
        return self._reader.answers(data)[0] if data and self._reader.status(data) == "optimal" else None


class Prepared:
    """A question that `Model.prepare` has derived and planned. It pickles with its model."""

    def __init__(self, model: Model, asked: Request, observed: Sequence[str]) -> None:
        self._model, self._request, self._observed = model, asked, observed
        self._held: Held | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self._model, "request": self._request._asdict(), "observed": list(self._observed)}

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        Prepared.__init__(self, stored["model"], Request(**stored["request"]), stored["observed"])

    def __repr__(self) -> str:
        queries = ", ".join(query[1] for query in self._request.queries)
        return f"<mapita.Prepared {self._request.task}({queries}) of {self._model!r}>"

    def _hold(self) -> Held:
        if self._held is None or not self._held.engine.is_ready():
            self._held = Held(self._model._session, self._request, self._observed, sample=[], count=10_000)
        return self._held

    def answer(self, *, cases: Any = None, **given: Unpack[Given]) -> Any:
        """What the model's own method would give with these `cases`, `evidence`, `likelihood` and `do`."""
        session, evidence = self._model._session, given.get("evidence")
        if cases is None and given.keys() <= {"evidence"} and isinstance(evidence, dict):
            with session.lock:
                if (answer := self._hold().answer_directly(evidence)) is not None:
                    return answer
        return self._answer(request(self._request.task, [], given, GIVEN - LIMITS), cases)

    def _answer(self, added: Request, cases: Any) -> Any:
        session, asked = self._model._session, self._request
        whole = added._replace(
            queries=asked.queries,
            evidence=asked.evidence + added.evidence,
            options=asked.options,
            details=asked.details or added.details,
        )
        if _tables.library(cases) == "dask.dataframe":
            return _asking.per_partition(functools.partial(self._answer, added), whole, cases)
        are_findings = all(part[0] in ("observe", "likelihood") for part in added.evidence)
        if are_findings and (cases is None or not added.evidence):
            with session.lock:
                fields = {"kind": "ask_held", "number": self._hold().number, "evidence": added.evidence}
                reply = session.ask(_asking.message(session, fields, whole, cases))
            if reply.fields["prepared"]:
                return _asking.shaped(whole, reply, cases)
        # The model never changes, so what was not prepared for is simply asked afresh.
        return self._model._answer(whole, cases)


class Repeats:
    """Holds the questions that keep coming back with other evidence, if their derivation would not change."""

    FIRST_WAIT, MOST_QUESTIONS, SMALL_NETWORK = 3, 64, 100

    def __init__(self) -> None:
        self._questions: dict[Hashable, _Repeated] = {}

    def answer(self, session: Session, key: Hashable, evidence: Mapping[Any, object]) -> Any:
        with session.lock:
            known = self._questions.get(key)
            return known.held.answer_directly(evidence) if known and known.held else None

    def note(self, model: Model, key: Hashable, asked: Request) -> None:
        """This question was answered the long way. The wait doubles, in case holding does not help."""
        with model._session.lock:
            known = self._questions[key] = self._questions.pop(key, _Repeated(self.FIRST_WAIT))
            if len(self._questions) > self.MOST_QUESTIONS:
                del self._questions[next(iter(self._questions))]
            known.names.update(dict.fromkeys(name for _, name, _ in asked.evidence))
            known.left -= 1
            if known.left == 0:
                known.left = known.wait = 2 * known.wait
                variables = model.variables
                observed = {**known.names, **(variables if len(variables) <= self.SMALL_NETWORK else {})}
                more = {"sample": asked.evidence, "count": 32 * known.wait, "tentative": True}
                try:
                    known.held = Held(model._session, asked._replace(evidence=[]), list(observed), **more)
                except Error:
                    known.held = None


class _Repeated:
    def __init__(self, wait: int) -> None:
        self.left = self.wait = wait
        self.names: dict[str, None] = {}
        self.held: Held | None = None
