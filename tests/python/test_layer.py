"""Layers on NumPy arrays. tests/engine/layers.rs holds their numbers against enumeration."""

import math
import pickle

import mapita
import numpy
import pytest
from pytest import approx

DICE = """nn(eye, [I], F, [1,2,3]) :: face(I, F).
total(T) :- face(-1, X), face('B', Y), T is X + Y.
high :- total(6)."""
P = numpy.array([[[0.6, 0.3, 0.1], [0.2, 0.3, 0.5]], [[0, 1, 0], [0.5, 0.5, 0]]])


@pytest.fixture(scope="module")
def layer():
    return mapita.parse(DICE).layer("total(?)", observed=["total(?)", "high"])


def test_names_and_answers(layer):
    assert layer.inputs == {"eye": [(-1,), ("B",)]}
    assert layer.outputs == [f"total({total})" for total in range(2, 7)]
    assert layer.prob({"eye": P}) == approx(numpy.array([numpy.convolve(*case) for case in P]))
    labels = [[3, None], [6, None]]
    assert layer.log_likelihood({"eye": P}, labels) == approx([math.log(0.24), -math.inf])
    assert layer.map({"eye": P}, labels)["eye"].tolist() == [[0, 1], [-1, -1]]
    gradient = layer.gradient({"eye": P}, labels)["eye"]
    assert gradient[0, 0] - gradient[0, 0, 2] == approx([0.3 / 0.24, 0.2 / 0.24, 0]) and not gradient[1].any()
    assert numpy.isnan(layer.prob({"eye": P}, labels)[1]).all()
    assert layer.prob({"eye": P[:0]}).shape == (0, 5) and layer.map({"eye": P[:0]}, [])["eye"].shape == (0, 2)


@pytest.mark.parametrize(
    "labels",
    [
        [[3, False], [None, False]],
        numpy.array([[3, 0], [math.nan, 0]]),
        [["3", "false"], [math.nan, numpy.False_]],
    ],
)
def test_the_spellings_of_labels(layer, labels):
    assert layer.log_likelihood({"eye": P}, labels) == approx([math.log(0.24), 0])


@pytest.mark.parametrize(
    "inputs, labels, cause",
    [
        ({"eye": P[:, :1]}, None, "eye needs the shape cases x 2 groundings x 3 values"),
        ({"eye": P * [[[1]], [[0.5]]]}, None, r"eye needs probabilities .* case 1 has for \[-1\]"),
        ({"eye": P + [[0, 0, 0], [0.4, -0.4, 0]]}, None, r"case 0 has for \[B\]"),
        ({"eye": P * math.nan}, None, "eye needs probabilities"),
        ({"eye": P.astype(str)}, None, "eye is no array of numbers"),
        ({"ear": P}, None, "the inputs eye, and got ear"),
        (P, None, "needs a dictionary"),
        ({"eye": P}, [3, 4], "2 cases x 2 observed"),
        (
            {"eye": P},
            [[3, None], [7, None]],
            r"7 in case 1 is no state of total\(\?\). Its states are 2, 3, 4",
        ),
        ({"eye": P}, numpy.array([[3, 0], [3, 2]]), "2 in case 1 is no state of high"),
    ],
)
def test_bad_input_is_named_and_does_no_harm(layer, inputs, labels, cause):
    with pytest.raises(mapita.Error, match=cause):
        layer.log_likelihood(inputs, labels)
    assert layer.prob({"eye": P})[0, 0] == approx(0.12)


def test_it_outlives_its_engine_and_pickles():
    model = mapita.parse(DICE)
    layer = model.layer(evidence={"high": False})
    model.close()
    for usable in (layer, pickle.loads(pickle.dumps(layer))):
        assert usable.log_likelihood({"eye": P}) == approx([math.log(0.95), 0])


def test_outside_a_layer_the_annotations_are_uniform():
    model = mapita.parse(DICE + " nn(ear, [I]) :: loud(I).")
    assert model.prob("high", "loud(x)") == approx({"high": 1 / 9, "loud(x)": 0.5})
    likelihood = {"face(-1,?)": P[0, 0], "face('B',?)": P[0, 1]}
    assert model.prob("high", likelihood=likelihood)["high"] == approx(0.05)


def test_a_distribution_that_is_drawn_twice():
    layer = mapita.parse("nn(net, [x]) :: hit(N). both :- hit(1), hit(2).").layer("both", observed="both")
    assert layer.inputs == {"net": [("x",)]}
    assert layer.gradient({"net": [[0.25]]}, [[True]])["net"].tolist() == [[approx(8)]]
    with pytest.raises(mapita.Error, match="draws several times"):
        layer.map({"net": [[0.25]]})


def test_a_product_that_underflows():
    count = 120
    layer = mapita.parse("nn(net, [I], D, [a,b]) :: letter(I, D).").layer(
        observed=[f"letter({at},?)" for at in range(count)]
    )
    p, labels = numpy.tile([1e-5, 1 - 1e-5], (9, count, 1)), numpy.full((9, count), "a")
    assert layer.log_likelihood({"net": p}, labels) == approx([count * math.log(1e-5)] * 9)
    assert layer.gradient({"net": p}, labels)["net"] == approx(numpy.tile([1e5, 0], (9, count, 1)))


def test_too_wide_for_a_circuit_and_still_decoded():
    model = mapita.parse("""nn(net, [I], D, [0,1,2,3,4,5,6,7,8,9,10,11]) :: cell(I, D).
        clash :- between(0, 11, I), between(0, 11, J), I < J, cell(I, D), cell(J, D).""")
    with pytest.warns(mapita.ModelWarning, match="too wide .* bits"):
        layer = model.layer(evidence={"clash": False})
    p = numpy.full((1, 12, 12), 0.01) + 0.88 * numpy.eye(12)
    p[0, 0, :2] = 0.3, 0.6
    assert layer.map({"net": p})["net"].tolist() == [list(range(12))]
    with pytest.raises(mapita.Error, match="too wide"):
        layer.log_likelihood({"net": p})


@pytest.mark.parametrize(
    "text, cause",
    [
        ("0.5::q.", "no nn annotation"),
        ("nn(net, [_]) :: q.", "net .* not ground"),
        ("nn(net, x) :: q.", "nn\\(Net, Inputs\\)"),
        ("nn(net, [x]) :: q; 0.1::r.", "nn\\(Net, Inputs\\)"),
        ("nn(net, [x]) :: q. nn(net, [y], D, [1,2]) :: d(D). q :- d(1).", "same number of values"),
    ],
)
def test_programs_that_make_no_layer(text, cause):
    with pytest.raises(mapita.Error, match=cause):
        mapita.parse(text).layer("q")


def test_a_tuple_names_an_observed_atom():
    layer = mapita.parse("nn(net, [I]) :: down(I).").layer(observed=[("down", "Pump")])
    assert layer.inputs == {"net": [("Pump",)]}
    assert layer.log_likelihood({"net": [[0.25]]}, [[False]]) == approx([math.log(0.75)])
