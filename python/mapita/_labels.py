"""From the labels of a batch to the literals that they observe. Each distinct label is looked up once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ._errors import Error
from ._requests import is_missing

_NOTHING, _UNKNOWN = -1, -2
_MOST_KEPT = 1000


def _spellings(label: Any) -> list[str]:
    """The texts that may name the state `label`, the best first."""
    texts = [str(label)]
    if isinstance(label, str) and label.lower() in ("true", "false"):
        texts.append(label.capitalize())
    if isinstance(label, int | float) and math.isfinite(label) and label == int(label):
        texts += [str(int(label)), str(float(label))] + ([str(bool(label))] if label in (0, 1) else [])
    return texts


class Labels:
    def __init__(self, observed: Sequence[str], literals: Sequence[Mapping[str, int]]) -> None:
        self._observed, self._literals = observed, literals
        self._known: dict[tuple[type, Any], Any] = {}

    def _meanings(self, label: Any) -> Any:
        """The literal of `label` in each column."""
        import numpy

        if is_missing(label):
            return numpy.full(len(self._literals), _NOTHING, numpy.int32)
        if (key := (type(label), label)) not in self._known:
            if len(self._known) > _MOST_KEPT:
                self._known = {}
            texts = _spellings(label)
            found = [
                next((known[text] for text in texts if text in known), _UNKNOWN) for known in self._literals
            ]
            self._known[key] = numpy.array(found, numpy.int32)
        return self._known[key]

    def literals(self, labels: Any, count: int) -> Any:
        """An array of cases x observed, in 32 bits."""
        import numpy

        shape = (count, len(self._observed))
        if labels is None:
            return numpy.zeros((count, 0), numpy.int32)
        if hasattr(labels, "detach"):
            labels = labels.detach().cpu()
            labels = (labels.double() if labels.is_floating_point() else labels).numpy()
        array = labels if isinstance(labels, numpy.ndarray) else numpy.array(labels, dtype=object)
        if array.size == 0 and 0 in shape:
            return numpy.zeros((count, 0), numpy.int32)
        if array.shape != shape:
            raise Error(f"The labels need the shape {count} cases x {shape[1]} observed, not {array.shape}")
        distinct, places = _factorised(array.ravel())
        meanings = numpy.stack([self._meanings(label) for label in distinct])
        literals = meanings[places.reshape(shape), numpy.arange(shape[1])]
        if literals.min() == _UNKNOWN:
            case, column = numpy.argwhere(literals == _UNKNOWN)[0]
            states = {number: text for text, number in reversed(list(self._literals[column].items()))}
            listed = ", ".join(list(reversed(states.values()))[:30])
            raise Error(
                f"The label {array[case, column]} in case {case} is no state of {self._observed[column]}. "
                f"Its states are {listed}"
            )
        return numpy.ascontiguousarray(literals)


def _factorised(labels: Any) -> tuple[Sequence[Any], Any]:
    """Values of Python's own, and the place of each label among them."""
    import numpy

    if labels.dtype.kind in "iu" and int(labels.max()) - (least := int(labels.min())) < 100:
        return range(least, int(labels.max()) + 1), labels - least
    if labels.dtype.kind != "O":
        distinct, inverse = numpy.unique(labels, return_inverse=True)
        return distinct.tolist(), inverse
    places: dict[tuple[type, Any], int] = {}

    def place(label: Any) -> int:
        label = label.item() if getattr(label, "ndim", None) == 0 else label
        if is_missing(label):
            label = None
        elif not isinstance(label, int | float):
            label = str(label)
        return places.setdefault((type(label), label), len(places))

    codes = numpy.array([place(label) for label in labels])
    return [label for _, label in places], codes
