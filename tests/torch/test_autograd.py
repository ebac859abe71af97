"""Layers under PyTorch. `make test-autograd` runs these."""

import re
import runpy
from pathlib import Path

import mapita
import pytest
import torch

PROGRAM = """nn(net, [I], D, [0,1,2]) :: digit(I, D).
nn(seen, [I]) :: legible(I).
0.9::read(I, D) :- digit(I, D), legible(I).
sum(S) :- read(a, X), digit(b, Y), S is X + Y."""
LABELS = torch.tensor([[0], [2], [3]])


@pytest.fixture(scope="module")
def layer():
    return mapita.parse(PROGRAM).layer("sum(?)", "digit(b,?)", observed=["sum(?)"])


def logits(*shape):
    return torch.randn(
        *shape, dtype=torch.double, generator=torch.Generator().manual_seed(0)
    ).requires_grad_()


@pytest.mark.parametrize("method", ["prob", "log_likelihood"])
@pytest.mark.parametrize("labels", [None, LABELS])
def test_gradients_are_those_of_finite_differences(layer, method, labels):
    def answer(digits, legible):
        return getattr(layer, method)({"net": digits.softmax(-1), "seen": legible.sigmoid()}, labels)

    assert torch.autograd.gradcheck(answer, (logits(3, 2, 3), logits(3, 1)))


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16])
def test_answers_have_the_type_of_the_inputs(layer, kind):
    inputs = {"net": logits(3, 2, 3).softmax(-1).to(kind), "seen": [[0.5], [1], [0.25]]}
    answers = [
        layer.prob(inputs),
        layer.log_likelihood(inputs, LABELS),
        layer.gradient(inputs, LABELS)["net"],
    ]
    assert [answer.dtype for answer in answers] == [kind] * 3
    assert torch.autograd.grad(answers[1].sum(), inputs["net"])[0].dtype == kind
    assert layer.map(inputs, LABELS)["net"].sum(dim=1).tolist() == [0, 2, 3]
    with torch.no_grad():
        assert torch.equal(layer.log_likelihood(inputs, LABELS), answers[1])


def test_an_impossible_case_leaves_the_others_their_gradient(layer):
    legible = torch.tensor([[0.0], [0.5], [0.25]], requires_grad=True)
    inputs = {"net": logits(3, 2, 3).softmax(-1), "seen": legible}
    layer.log_likelihood(inputs, LABELS).sum().backward()
    assert legible.grad.tolist() == [[0], [2], [4]]


class Scores(torch.utils.data.Dataset):
    def __init__(self, layer):
        self.layer = layer

    def __len__(self):
        return 3

    def __getitem__(self, at):
        inputs = {"net": torch.full((1, 2, 3), 1 / 3), "seen": torch.ones(1, 1)}
        return self.layer.log_likelihood(inputs, [[at]])[0].exp()


def test_in_the_workers_of_a_data_loader(layer):
    [scores] = torch.utils.data.DataLoader(Scores(layer), batch_size=3, num_workers=2)
    assert scores.tolist() == pytest.approx([0.1, 0.2, 0.3])
    assert Scores(layer)[0] == scores[0]


def test_the_example_learns_digits_from_sums(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/digit_sums.py"))
    alone, decoded = map(float, re.findall(r"([\d.]+)%", capsys.readouterr().out))
    assert 85 < alone < decoded
