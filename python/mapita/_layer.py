"""A program as a layer of a neural network. src/ffi/layers.rs is the other end.

NumPy is imported when a layer first runs, and PyTorch only by whoever passes a tensor.
"""

from __future__ import annotations

import math
import sys
import weakref
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ._engine import Engine, Message
from ._errors import Error
from ._labels import Labels
from ._prepared import _numbers
from ._requests import Request

if TYPE_CHECKING:
    from ._model import Model

Inputs = Mapping[str, Any]
_LEAST_TOLERANCE = 2e-6
"""Numbers that were rounded to 32 bits on their way pass in any type."""
_ARGUMENTS = {"int": int, "float": float, "str": str}


class _Net(NamedTuple):
    name: str
    groundings: list[tuple[Any, ...]]
    values: int | None
    """None if it gives one probability."""
    is_drawn_once: bool

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one case."""
        return (len(self.groundings),) if self.values is None else (len(self.groundings), self.values)

    def checked(self, given: Any) -> Any:
        """`given` as a NumPy array of floats, with a row per case."""
        import numpy

        try:
            if _is_tensor(given):
                kind = given.dtype if given.is_floating_point() else sys.modules["torch"].float64
                rounding = sys.modules["torch"].finfo(kind).eps
                array = given.detach().cpu().double().numpy()
            else:
                array = numpy.asarray(given)
                rounding = numpy.finfo(array.dtype if array.dtype.kind == "f" else float).eps
                array = array.astype(float, copy=False, casting="same_kind")
        except (TypeError, ValueError) as cause:
            raise Error(f"The input {self.name} is no array of numbers: {cause}") from None
        if array.shape[1:] != self.shape:
            axes = " x ".join(
                f"{n} {axis}" for n, axis in zip(self.shape, ["groundings", "values"], strict=False)
            )
            raise Error(f"The input {self.name} needs the shape cases x {axes}, not {array.shape}")
        if self.values is None:
            is_good, need = (array >= 0) & (array <= 1), "a probability from 0 to 1"
        else:
            sums = numpy.einsum("ijk->ij", array)
            is_good = abs(sums - 1) <= max(float(rounding) * (2 + self.values**0.5), _LEAST_TOLERANCE)
            need = "probabilities that sum to 1"
            if array.size and not array.min() >= 0:
                is_good &= array.min(axis=2) >= 0
        if not is_good.all():
            case, place = numpy.argwhere(~is_good)[0]
            grounding = ", ".join(map(str, self.groundings[place]))
            raise Error(
                f"The input {self.name} needs {need}, and in case {case} has for [{grounding}]: "
                f"{array[case, place].tolist()}"
            )
        return array.reshape(len(array), math.prod(self.shape))


class _Batch(NamedTuple):
    numbers: Any
    """Cases by the numbers of all nets."""
    literals: Any
    """Cases by labels."""
    tensors: list[Any] | None
    """Per net, if any was given as a tensor."""


def _is_tensor(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


class Layer:
    """A program whose `nn` annotations get their numbers from each case. It pickles with its model.

    `inputs` maps each net to an array of cases x groundings x values, which for one probability has no last
    axis. `labels` is cases x observed, of states or truths, where None and NaN observe nothing. NumPy arrays
    give NumPy arrays, and PyTorch tensors give tensors.
    """

    def __init__(self, model: Model, asked: Request, observed: Sequence[str]) -> None:
        self._model, self._request, self._observed = model, asked, list(observed)
        self._engine: Engine | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self._model, "request": self._request._asdict(), "observed": self._observed}

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        Layer.__init__(self, stored["model"], Request(**stored["request"]), stored["observed"])

    def __repr__(self) -> str:
        return f"<mapita.Layer of {self._model!r}>"

    def _hold(self, is_quiet: bool = True) -> None:
        """Derives and plans, unless the engine that runs now has done so."""
        session = self._model._session
        with session.lock:
            if (engine := session.start()) is self._engine:
                return
            self._number = next(_numbers)
            weakref.finalize(self, engine.released.append, self._number)
            fields = {"kind": "layer", "extent": "plain", "number": self._number, "observed": self._observed}
            found = session.ask(Message({**self._request.fields(), **fields}), is_quiet).fields
            self._nets = [
                _Net(
                    net["name"],
                    [tuple(_ARGUMENTS[kind](text) for kind, text in parts) for parts in net["groundings"]],
                    net["values"],
                    max(net["draws"]) == 1,
                )
                for net in found["nets"]
            ]
            self._outputs: list[str] = found["outputs"]
            self._labels, self._engine = Labels(self._observed, found["literals"]), engine

    @property
    def inputs(self) -> dict[str, list[tuple[Any, ...]]]:
        """Per net, the arguments of each grounding that is reached, in the standard order of terms."""
        self._hold()
        return {net.name: list(net.groundings) for net in self._nets}

    @property
    def outputs(self) -> list[str]:
        """The instances of the queries."""
        self._hold()
        return list(self._outputs)

    def prob(self, inputs: Inputs, labels: Any = None) -> Any:
        """Cases x outputs: their probabilities given the evidence and the labels, or NaN if impossible."""
        batch = self._batch(inputs, labels)
        found = self._floats("prob", batch, len(self._outputs))
        if batch.tensors is None:
            return found
        from . import _autograd

        # The tensors may have been changed in place by the time of the backward pass.
        kept = batch._replace(numbers=batch.numbers.copy())
        width = kept.numbers.shape[1]
        return _autograd.attach(
            batch.tensors,
            found,
            lambda weights: self._per_net(self._floats("pullback", kept, width, weights)),
        )

    def log_likelihood(self, inputs: Inputs, labels: Any = None) -> Any:
        """Per case, the logarithm of the probability of the evidence and the labels."""
        batch = self._batch(inputs, labels)
        if batch.tensors is None:
            return self._floats("log_likelihood", batch, 1)[:, 0]
        from . import _autograd

        if not _autograd.is_recording(batch.tensors):
            return _autograd.like(batch.tensors, self._floats("log_likelihood", batch, 1)[:, 0])
        found = self._floats("gradient", batch, 1 + batch.numbers.shape[1])
        return _autograd.attach(
            batch.tensors, found[:, 0], lambda weights: self._per_net(found[:, 1:] * weights[:, None])
        )

    def gradient(self, inputs: Inputs, labels: Any = None) -> dict[str, Any]:
        """Per net, the derivatives of each case's log-likelihood. Only their differences within one
        distribution mean anything."""
        batch = self._batch(inputs, labels)
        arrays = self._per_net(self._floats("gradient", batch, 1 + batch.numbers.shape[1])[:, 1:])
        if batch.tensors is not None:
            from . import _autograd

            arrays = [
                _autograd.like([given], array) for given, array in zip(batch.tensors, arrays, strict=True)
            ]
        return {net.name: array for net, array in zip(self._nets, arrays, strict=True)}

    def map(self, inputs: Inputs, labels: Any = None) -> dict[str, Any]:
        """Per net, cases x groundings: the places of the likeliest joint values, given the evidence and the
        labels. For one probability that is 1 for true and 0 for false. An impossible case has -1."""
        import numpy

        batch = self._batch(inputs, labels)
        for net in self._nets:
            if not net.is_drawn_once:
                raise Error(
                    f"The program draws several times from an output of {net.name}, so it has no one value"
                )
        data, count = self._run("map", batch), len(batch.numbers)
        is_possible = numpy.frombuffer(data, bool, offset=len(data) - count)
        values = numpy.frombuffer(data, numpy.uint32, (len(data) - count) // 4)
        places = numpy.full((count, sum(len(net.groundings) for net in self._nets)), -1)
        places[is_possible] = values.reshape(-1, places.shape[1])
        answer, first = {}, 0
        for at, net in enumerate(self._nets):
            array: Any = places[:, first : (first := first + len(net.groundings))]
            if net.values is None:
                array = numpy.where(array < 0, -1, 1 - array)
            if batch.tensors is not None:
                array = sys.modules["torch"].tensor(array, device=batch.tensors[at].device)
            answer[net.name] = array
        return answer

    def _batch(self, inputs: Inputs, labels: Any) -> _Batch:
        import numpy

        self._hold()
        names = [net.name for net in self._nets]
        if not isinstance(inputs, Mapping) or set(inputs) != set(names):
            got = (
                ", ".join(map(str, inputs)) or "none"
                if isinstance(inputs, Mapping)
                else type(inputs).__name__
            )
            raise Error(f"The layer needs a dictionary with the inputs {', '.join(names)}, and got {got}")
        given = [inputs[name] for name in names]
        arrays = [net.checked(array) for net, array in zip(self._nets, given, strict=True)]
        for name, array in zip(names, arrays, strict=True):
            if len(array) != len(arrays[0]):
                raise Error(f"The input {name} has {len(array)} cases, and {names[0]} has {len(arrays[0])}")
        numbers = numpy.ascontiguousarray(arrays[0] if len(arrays) == 1 else numpy.hstack(arrays))
        tensors = None
        if (first := next(filter(_is_tensor, given), None)) is not None:
            tensors = [some if _is_tensor(some) else first.new_tensor(some) for some in given]
        return _Batch(numbers, self._labels.literals(labels, len(numbers)), tensors)

    def _run(self, job: str, batch: _Batch, weights: Any = b"") -> bytearray:
        session, (count, labels) = self._model._session, batch.literals.shape
        data = b"".join([batch.numbers, batch.literals, weights])
        with session.lock:
            self._hold()
            fields = {
                "kind": "run_layer",
                "number": self._number,
                "job": job,
                "count": count,
                "labels": labels,
            }
            return session.ask(Message(fields, data)).data

    def _floats(self, job: str, batch: _Batch, width: int, weights: Any = b"") -> Any:
        import numpy

        found = numpy.frombuffer(self._run(job, batch, weights)).reshape(len(batch.numbers), width)
        return found if found.flags.aligned else found.copy()

    def _per_net(self, rows: Any) -> list[Any]:
        arrays, first = [], 0
        for net in self._nets:
            columns = rows[:, first : (first := first + math.prod(net.shape))]
            arrays.append(columns.reshape(len(rows), *net.shape))
        return arrays
