"""Names, kinds of tables, prepared questions and saving."""

import gzip
import multiprocessing
import pickle

import mapita
import pandas
import polars
import pyarrow
import pytest
from pytest import approx

PUMPS = "0.1::down('Pump'). 0.2::down(valve). alarm :- down(_). 0.5::d(a,1); 0.3::d(a,2)."


@pytest.fixture
def pumps():
    with mapita.parse(PUMPS) as model:
        yield model


def test_a_name_finds_the_only_atom_that_fits(pumps):
    assert pumps.prob("alarm", evidence={"down(Pump)": False}) == approx({"alarm": 0.2})
    assert pumps.prob("alarm", evidence={"down(Valve)": False}) == approx({"alarm": 0.1})
    assert pumps.prob("alarm", likelihood={"down(pump)": [0, 1]}) == approx({"alarm": 0.2})
    assert pumps.prob("alarm", cases=[{"down(pump)": False}]) == [approx({"alarm": 0.2})]
    with pytest.warns(mapita.ModelWarning, match="down\\(fan\\)"):
        assert pumps.prob("alarm", evidence={"down(fan)": False}) == approx({"alarm": 0.28})


def test_a_variable_of_a_program(pumps):
    assert pumps.prob("d(a,?)", evidence={"d(a,?)": [1, 2]}) == approx({"d(a,1)": 0.625, "d(a,2)": 0.375})
    assert [state.assignment["d(a,?)"] for state in pumps.map("d(a,?)", top=5)] == ["1", "2", None]
    with pytest.raises(mapita.Error, match="several states"):
        pumps.map("down(?)", evidence={"down(valve)": True, "down(Pump)": True})
    with pytest.warns(mapita.ModelWarning, match=r"name its column d\(a,\?\)"):
        pumps.prob("alarm", cases=[{"d(a)": 1, "down(valve)": True}])


def test_a_series_is_read_by_its_labels(chest):
    by_label = chest.prob("Cancer", likelihood={"Xray": pandas.Series({"clear": 0.1, "shadow": 0.8})})
    assert by_label == approx(chest.prob("Cancer", likelihood={"Xray": [0.8, 0.1]}))
    assert list(chest.prob(pandas.Index(["Cancer=yes", "Smoker=no"]))) == ["Cancer=yes", "Smoker=no"]


@pytest.mark.parametrize("states", [["0", "1"], ["True", "False"], ["1.5", "nan"]])
def test_states_stay_text_whatever_they_look_like(states):
    model = mapita.network(
        [("A", "B")], states={"A": states, "B": ["x", "y"]}, tables={"B": [[1, 0], [0, 1]]}
    )
    assert list(model.map("A", cases=pandas.DataFrame({"B": ["y", "x"]}))["A"]) == states[::-1]


@pytest.mark.parametrize("make", [polars.DataFrame, pyarrow.table])
def test_polars_and_arrow_answer_as_pandas(chest, make):
    cells = {"Xray": ["shadow", None, "clear"], "Smoker": [True, False, None]}
    for ask in (chest.prob, chest.map):
        found = ask("Cancer", cases=make(cells), details=True)
        assert type(found) is type(make(cells))
        rows = found.to_dicts() if make is polars.DataFrame else found.to_pylist()
        assert rows == ask("Cancer", cases=pandas.DataFrame(cells), details=True).to_dict("records")


def test_a_prepared_question_answers_as_the_model(chest):
    for task in ("prob", "map"):
        prepared = pickle.loads(pickle.dumps(chest.prepare(task, "Cancer", observed=["Xray"])))
        for given in [
            {"evidence": {"Xray": "clear"}},
            {"evidence": {"Smoker": "no"}},
            {"do": {"Smoker": "no"}},
            {},
        ]:
            found, wanted = prepared.answer(**given), getattr(chest, task)("Cancer", **given)
            assert found == approx(wanted) if task == "prob" else found[:2] == (wanted[0], approx(wanted[1]))
    with pytest.raises(mapita.Error, match="dark"):
        prepared.answer(evidence={"Xray": "dark"})


def test_a_repeated_question_needs_no_more_requests(chest, monkeypatch):
    answers = [chest.prob("Cancer", evidence={"Xray": state}) for state in ["shadow", "clear"] * 3]
    monkeypatch.setattr(chest._session, "ask", None)
    assert chest.prob("Cancer", evidence={"Xray": "shadow"}) == approx(answers[0])


def test_a_repeated_question_sees_what_a_goal_has_changed():
    model = mapita.parse(":- dynamic p/1. 0.5::e. a:P :- db(findall(X, p(X), L)), length(L, N), P is N/10.")
    for count in range(8):
        assert model.prob("a", evidence={"e": True}) == approx({"a": count / 10})
        model.prob(mapita.Goal("db(assertz(p(1)))"))


def test_proofs_and_abduction():
    model = mapita.parse("abducible a. abducible b. 0.6::c. 0.3::d. e :- a, c. e :- b, d. f :- c. f :- d.")
    assert model.viterbi("f").assignment == {"c": True}
    assert model.abduce("e")[:2] == ([["a", "b"]], approx(0.72))


def test_saving_packs_keeps_the_mode_and_refuses_what_would_not_load(chest, tmp_path):
    target = tmp_path / "chest.xmlbif.gz"
    target.touch(0o640)
    chest.save(target)
    assert gzip.decompress(target.read_bytes()).startswith(b"<?xml")
    assert target.stat().st_mode & 0o777 == 0o640
    assert mapita.load(target).prob() == approx(chest.prob())
    with pytest.raises(mapita.Error, match="chest.pl"):
        chest.save(tmp_path / "chest.pl")


def test_a_pickle_keeps_its_fit():
    learned = mapita.parse("t(_)::a.").learn([{"a": True}, {"a": False}])
    assert pickle.loads(pickle.dumps(learned)).fit == learned.fit


def _smoker(model):
    return model.prob("Smoker=yes")["Smoker=yes"]


def test_a_pool_is_silent(chest, capfd):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(_smoker, [chest] * 4) == [approx(_smoker(chest))] * 4
    assert capfd.readouterr().err == ""
