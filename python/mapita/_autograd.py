"""A layer's answers as tensors that take part in PyTorch's autograd. Only a tensor gets this imported."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy
import torch

Pullback = Callable[[Any], Sequence[Any]]
"""From the weights of an answer's numbers to the derivatives of their sum, as one array per input."""


def like(tensors: Sequence[Any], array: Any) -> Any:
    """`array` in the type and on the device of `tensors`."""
    kind = functools.reduce(torch.promote_types, (tensor.dtype for tensor in tensors))
    kind = kind if kind.is_floating_point else torch.get_default_dtype()
    return torch.from_numpy(numpy.ascontiguousarray(array)).to(tensors[0].device, kind)


def is_recording(tensors: Sequence[Any]) -> bool:
    return bool(torch.is_grad_enabled()) and any(tensor.requires_grad for tensor in tensors)


def attach(tensors: Sequence[Any], answer: Any, pullback: Pullback) -> Any:
    """`answer` as a tensor that depends on `tensors`."""
    return _Answer.apply(answer, pullback, *tensors)


class _Answer(torch.autograd.Function):  # type: ignore[misc, unused-ignore]
    @staticmethod
    def forward(context: Any, answer: Any, pullback: Pullback, *tensors: Any) -> Any:
        context.pullback, context.samples = pullback, [tensor.new_empty(0) for tensor in tensors]
        return like(tensors, answer.copy())

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[misc, unused-ignore]
    def backward(context: Any, weights: Any) -> Any:
        arrays = context.pullback(weights.cpu().double().contiguous().numpy())
        return (
            None,
            None,
            *(like([sample], array) for sample, array in zip(context.samples, arrays, strict=True)),
        )
