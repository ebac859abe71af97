"""From a table to a network and back, against counting and enumeration."""

import datetime
import itertools
import math
import pickle
import random
import types

import mapita
import networkx
import numpy
import pandas
import polars
import pyarrow
import pytest
from pytest import approx

EDGES = [("a", "c"), ("b", "c"), ("c", "d")]
KINDS = [
    ([False, True], "bool"),
    ([False, True], "boolean"),
    ([-1, 2, 10], "int64"),
    ([0, 1], "uint8"),
    ([1, 7], "Int32"),
    ([0.5, 2.0, 1e-7], "float64"),
    ([0.1, 0.25], "float32"),
    (["no", "Yes <&>", "x'). halt. ('"], "object"),
    (["none", "status", "0"], "string"),
    (["lo", "hi"], pandas.CategoricalDtype(["lo", "mid", "hi"], ordered=True)),
    ([3, 1], "category"),
    ([pandas.Interval(0, 1), pandas.Interval(1, 5)], "category"),
    ([pandas.Timestamp("2020-01-02"), pandas.Timestamp("2021-03-04 05:06")], "datetime64[ns]"),
    ([datetime.date(2020, 1, 2), datetime.date(2021, 1, 2)], "object"),
    ([1, 2], "int64[pyarrow]"),
]


def random_frame(seed, count=150):
    rng, columns = random.Random(seed), {}
    for place, name in enumerate("abcd"):
        values, dtype = KINDS[(seed + 4 * place) % len(KINDS)]
        columns[name] = pandas.Series(
            rng.choices(values, [1 + rng.random() for _ in values], k=count), dtype=dtype
        )
    return pandas.DataFrame(columns).set_axis(range(count, 0, -1))


def states_of(column):
    return list(column.cat.categories) if column.dtype == "category" else sorted(set(column.tolist()))


def joint(model, frame):
    """The probability of each row that there could be."""
    tables, states = {name: model.table(name) for name in frame}, [states_of(frame[name]) for name in frame]

    def entry(name, places):
        return numpy.array(tables[name])[tuple(places[axis] for axis in [*model.parents[name], name])]

    worlds = {}
    for places in itertools.product(*(range(len(values)) for values in states)):
        world = tuple(values[place] for values, place in zip(states, places, strict=True))
        worlds[world] = math.prod(entry(name, dict(zip(frame, places, strict=True))) for name in frame)
    return worlds


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_tables_are_counts_and_answers_are_those_of_enumeration(seed):
    frame = random_frame(seed)
    model = (
        pickle.loads(pickle.dumps(mapita.network(EDGES, data=frame)))
        if seed % 3 == 0
        else mapita.network(EDGES, data=frame)
    )
    rows = list(zip(*(frame[name].tolist() for name in frame), strict=True))
    for place, state in enumerate(states_of(frame["c"])):
        if seen := [row[3] for row in rows if row[2] == state]:
            assert model.table("d")[place] == approx(
                [seen.count(value) / len(seen) for value in states_of(frame["d"])]
            )

    worlds = joint(model, frame)
    assert model.log_likelihood(frame).tolist() == approx([math.log(worlds[row]) for row in rows])
    for cases in (frame, frame.drop(columns="c")):
        predicted = model.predict(cases, "c")
        assert (predicted.dtype, list(predicted.index)) == (frame["c"].dtype, list(frame.index))
        for (a, b, _, d), c in zip(rows, predicted.tolist(), strict=True):
            assert worlds[a, b, c, d] == approx(
                max(worlds[a, b, other, d] for other in states_of(frame["c"]))
            )

    # With b left out, it is summed over.
    nullable = {"bool": "boolean", "int64": "Int64", "uint8": "UInt8"}
    gaps = frame.drop(columns="b")
    gaps = gaps.astype({name: nullable.get(str(dtype), dtype) for name, dtype in gaps.dtypes.items()})
    is_gap = numpy.random.default_rng(seed).random(gaps.shape) < 0.4
    gaps = gaps.mask(is_gap)
    filled = model.impute(gaps)
    assert list(filled.dtypes) == list(gaps.dtypes)
    totals = {}
    for (a, _, c, d), weight in worlds.items():
        totals[a, c, d] = totals.get((a, c, d), 0) + weight
    found = zip(*(filled[name].tolist() for name in filled), strict=True)
    for (a, _, c, d), row, open_cells in zip(rows, found, is_gap, strict=True):
        fitting = {
            key: p
            for key, p in totals.items()
            if all(open_cells | [x == y for x, y in zip(key, (a, c, d), strict=True)])
        }
        assert fitting[row] == approx(max(fitting.values()))


@pytest.mark.parametrize("make", [polars.DataFrame, pyarrow.table])
def test_polars_and_arrow(make):
    model = mapita.network([("a", "b")], data=make({"a": [True, True, False], "b": [5, 5, 7]}))
    gaps = make({"a": [None, False], "b": [5, None], "note": ["x", None]})
    assert model.impute(gaps).equals(make({"a": [True, False], "b": [5, 7], "note": ["x", None]}))
    column = model.predict(make({"b": [7, 5]}), "a")
    assert (column.to_list() if make is polars.DataFrame else column.to_pylist()) == [False, True]
    assert len(model.log_likelihood(make({"b": [7, 5]}))) == 2


def test_a_loaded_network_gives_values_like_those_of_the_column(chest):
    gaps = pandas.DataFrame(
        {"Smoker": pandas.array([True, None], "boolean"), "Xray": ["?", "shadow"], "Cancer": math.nan}
    )
    assert chest.impute(gaps).to_dict("list") == {
        "Smoker": [True, True],
        "Xray": ["clear", "shadow"],
        "Cancer": ["no", "yes"],
    }
    assert chest.predict(gaps[:0], "Cancer").empty
    assert chest.predict(gaps.rename(columns=str.lower).assign(cancer="no"), "Cancer").tolist() == [
        "no",
        "yes",
    ]


def test_an_impossible_row_keeps_its_gap():
    model = mapita.network(
        [("a", "b"), ("b", "c")], data=pandas.DataFrame({"a": [0, 1], "b": [0, 1], "c": [0, 1]})
    )
    rows = pandas.DataFrame({"a": [0, 1], "b": [math.nan] * 2, "c": [1, 1]})
    with pytest.warns(mapita.ModelWarning, match="1 of 2 rows are impossible"):
        assert model.impute(rows)["b"].isna().tolist() == [True, False]
    assert model.log_likelihood(rows).tolist() == [-math.inf, approx(math.log(0.5))]


def test_a_changed_table_is_that_of_one_model_only(root, tmp_path):
    base = mapita.load(root / "examples/chest.bif", root / "examples/chest.rules")
    before = base.prob("missed", evidence={"Xray": "clear"})
    smoking = [base.with_table("Smoker", [p, 1 - p]) for p in (0.0, 0.9)]
    twice = smoking[1].with_table("Cancer", [[1, 0], [0, 1]])
    for _ in range(8):
        assert [model.prob("Smoker=yes", evidence={})["Smoker=yes"] for model in smoking] == approx([0, 0.9])
        assert twice.prob("Cancer=yes", evidence={}) == approx({"Cancer=yes": 0.9})
        assert base.prob("missed", evidence={"Xray": "clear"}) == approx(before)
    base.close()
    twice.save(tmp_path)
    for copy in (twice, pickle.loads(pickle.dumps(twice)), mapita.load(*sorted(tmp_path.iterdir()))):
        assert (copy.table("Smoker"), copy.prob("missed")) == (
            approx([0.9, 0.1]),
            approx(twice.prob("missed")),
        )


def test_networks_that_follow_each_other_share_nothing():
    for count in range(2, 6):
        model = mapita.network(["a"], states={"a": list(range(count))})
        for _ in range(5):
            assert model.prob("a=0", evidence={}) == approx({"a=0": 1 / count})
        with pytest.raises(mapita.Error, match="left"):
            model.prob(mapita.Goal("left"))
        model.prob(mapita.Goal("db(assertz(left))"))


def test_the_numbers_of_a_graph_with_tables_are_taken_by_name():
    graph = networkx.DiGraph([("b", "c"), ("a", "c")])
    values = numpy.array([[[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]], [[0.9, 0.8, 0.7], [0.6, 0.5, 0.4]]])
    states = {"c": ["y", "n"], "a": [0, 1], "b": ["p", "q", "r"]}
    graph.get_cpds = lambda: [
        types.SimpleNamespace(variable="c", variables=["c", "a", "b"], values=values, state_names=states)
    ]
    model = mapita.network(graph, states=states)
    assert model.parents["c"] == ["b", "a"]
    assert model.prob("c=y", evidence={"a": 1, "b": "p"}) == approx({"c=y": 0.4})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"structure": [("a", "b"), ("b", "c"), ("c", "a")]}, "cycle: a -> b -> c -> a"),
        ({"structure": networkx.Graph([("a", "b")])}, "directed"),
        ({"structure": []}, "no variable"),
        ({"states": {"a": [0, 1]}}, "b needs its states"),
        ({"states": {"a": [1, "1"], "b": [0]}}, "same state twice"),
        (
            {"states": {"a": [0, 1], "b": [0, 1, 2]}, "tables": {"b": [[0.5, 0.5]] * 3}},
            r"\(2 for a, 3 for b\)",
        ),
        ({"states": {"a": [0, 1], "b": [0]}, "tables": {"a": [math.nan, 1]}}, "sum to 1"),
        ({"states": {"a": [0, 1], "b": [0]}, "tables": {"a": [1, math.nan]}}, "sum to 1"),
        ({"states": {"a": range(9000), "b": range(9000)}}, "81,000,000 entries"),
        (
            {"data": pandas.DataFrame({"a": numpy.arange(3000) / 7, "b": 0})},
            "a has 3,000 .* continuous. Bin it",
        ),
        ({"data": pandas.DataFrame({"a": [None], "b": [1]})}, "a has no state"),
    ],
)
def test_bad_input_is_refused_in_the_users_terms(arguments, words):
    with pytest.raises(mapita.Error, match=words):
        mapita.network(**{"structure": [("a", "b")], **arguments})


CELLS = [
    "Pump",
    "x'). halt. ('",
    "a\\",
    "two\nlines",
    "",
    "7",
    "é ☃",
    "dynamic",
    "not",
    "[]",
    "<-",
    "%",
    "\x00",
    7,
    -2.5,
    1e-9,
    1e22,
    True,
]


def test_a_cell_is_one_constant_whatever_it_spells(tmp_path):
    chances = [(place + 1) / 100 for place in range(len(CELLS))]
    frame = pandas.DataFrame({"what": pandas.Series(CELLS, dtype=object), "probability": chances})
    facts = {"has": frame, "same": [(cell, cell) for cell in CELLS], "never": frame[:0]}
    model = mapita.parse("both(X) :- has(X), same(X, X), \\+ never(X).", facts=facts)
    model.save(tmp_path / "one.pl")
    model.save(tmp_path / "folder")
    saved = [mapita.load(tmp_path / "one.pl"), mapita.load(*(tmp_path / "folder").iterdir())]
    for copy in [model, pickle.loads(pickle.dumps(model)), *saved]:
        assert list(copy.prob([("both", cell) for cell in CELLS]).values()) == approx(chances)
    for cell in CELLS:
        assert list(model.prob(("both", cell), evidence={("has", cell): True}).values()) == [1]


def test_a_tuple_of_queries_is_still_that(chest):
    assert list(chest.prob(("Cancer=yes", "Smoker=no"))) == ["Cancer=yes", "Smoker=no"]


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({":-": [("halt",)]}, "a word of letters"),
        ({"e": [(1,), (1, 2)]}, "from 1 to 2 arguments"),
        ({"e": pandas.DataFrame({"to": ["a", None]})}, "gap in row 1 of the column to"),
        ({"e": pandas.DataFrame({"to": ["a"], "probability": [1.5]})}, "1.5"),
    ],
)
def test_bad_facts_are_refused(facts, words):
    with pytest.raises(mapita.Error, match=words):
        mapita.parse("a.", facts=facts)


def test_a_notebook_shows_a_ranking_and_a_drawing(monkeypatch):
    model = mapita.parse("0.3::'<b>'. 0.6::c. e :- '<b>'. e :- c.")
    shown = model.map("'<b>'", "c", top=3)._repr_html_()
    assert shown.count("<tr>") == 3 and "&lt;b&gt;" in shown and "<b>" not in shown
    monkeypatch.setenv("PATH", "/usr/bin:/usr/local/bin")
    assert "<svg" in model.draw("e")._repr_svg_()


def test_weights_a_prior_and_a_fresh_start():
    counts = pandas.DataFrame({"a": ["x", "y"], "n": [3, 1]})
    model = mapita.network(["a"], data=counts, weights="n")
    assert model.table("a") == approx([0.75, 0.25])
    assert mapita.network(["a"], data=counts.rename(columns={"n": "NumCases"})).table("a") == approx(
        [0.75, 0.25]
    )
    assert model.learn([{"a": "y"}], prior_weight=4).table("a") == approx([0.6, 0.4])
    assert model.with_table("a", [1, 0]).learn([{"a": "y"}], from_scratch=True).table("a") == approx([0, 1])
    with pytest.raises(mapita.Error, match="row 1"):
        model.learn(counts.assign(n=[1, -1]), weights="n")
