import os
import signal

import dask.dataframe
import mapita
import pandas
import pytest
from distributed import Client, LocalCluster, wait
from pandas.testing import assert_frame_equal
from pytest import approx


def test_index_categories_booleans_and_gaps(chest):
    columns = {
        "Smoker": pandas.array([True, None, False], dtype="boolean"),
        "Xray": pandas.Categorical(["shadow", None, "clear"]),
        "note": ["=1", "x", '"'],
    }
    frame = pandas.DataFrame(columns, index=pandas.Index(["c", "a", "a"], name="who"))
    with pytest.warns(mapita.ModelWarning, match="note"):
        found, states = chest.prob("Cancer", cases=frame), chest.map("Cancer", cases=frame)
    assert found.index.equals(frame.index) and states.index.name == "who"
    assert list(found.columns) == ["Cancer=yes", "Cancer=no", "probability", "status"]
    for at, row in enumerate(frame[["Smoker", "Xray"]].to_dict("records")):
        assert found["Cancer=yes"].iloc[at] == approx(chest.prob("Cancer", evidence=row)["Cancer=yes"])
    assert list(states["Cancer"]) == ["yes", "no", "no"] and list(states["Cancer"].cat.categories) == [
        "yes",
        "no",
    ]


def test_atoms_and_impossible_cases():
    model = mapita.parse("0.2::a. b :- a.")
    frame = pandas.DataFrame({"b": [1.0, float("nan"), 0.0], "a": [None, None, True]})
    states = model.map("a", cases=frame)
    assert states["a"].dtype == "boolean" and states["a"].tolist() == [True, False, pandas.NA]
    assert list(states["status"]) == ["optimal", "optimal", "impossible"]
    assert model.prob("a", cases=frame[:0]).shape == (0, 3)
    assert [answer.status for answer in model.prob("a", cases=frame.to_dict("records"))] == list(
        states["status"]
    )


def test_states_that_look_like_something_else():
    states = ["NA", "=1+1", "None"]
    outcomes = "".join(f"<OUTCOME>{state}</OUTCOME>" for state in states)
    table = "<DEFINITION><FOR>a=b</FOR><TABLE>.2 .3 .5</TABLE></DEFINITION>"
    model = mapita.parse(
        f"<BIF><NETWORK><VARIABLE><NAME>a=b</NAME>{outcomes}</VARIABLE>{table}</NETWORK></BIF>"
    )
    assert list(model.map(cases=pandas.DataFrame({"a=b": states}))["a=b"]) == states
    assert model.map(evidence={"a=b": "=1+1"}).assignment == {"a=b": "=1+1"}


def test_a_cluster_that_loses_a_worker(chest):
    frame = pandas.DataFrame({"Smoker": ["yes", "no", None] * 400, "Xray": ["shadow", "clear"] * 600})
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        answers = chest.prob("Cancer", cases=dask.dataframe.from_pandas(frame, npartitions=12))
        assert isinstance(answers, dask.dataframe.DataFrame)
        parts = client.compute(answers.to_delayed())
        wait(parts, return_when="FIRST_COMPLETED")
        os.kill(victim, signal.SIGKILL)
        assert_frame_equal(pandas.concat(client.gather(parts)), chest.prob("Cancer", cases=frame))


def test_messages_name_rows_by_their_index(chest):
    with pytest.raises(mapita.Error, match="the cases: row b: the column Smoker has 7"):
        chest.prob(["Cancer", "Xray"], cases=pandas.DataFrame({"Smoker": ["yes", "7"]}, index=["a", "b"]))
    with pytest.warns(mapita.ModelWarning, match="left out: 0, 2$"):
        mapita.parse("t(_)::a. b :- a.").learn([{"a": 1, "b": 0}, {"a": 1}, {"a": 0, "b": 1}])
