import pickle

import mapita
import pytest

GRID = """0.5::open(A,B) :- next(A,B).
next(X-Y, U-V) :- between(0,17,X), between(0,16,Y),
    ( U is X + 1, V = Y, X < 17 ; U = X, V is Y + 1, Y < 16 ).
wet(0-Y) :- between(0,16,Y).
wet(B) :- wet(A), ( open(A,B) ; open(B,A) ).
through :- wet(17-_). 0.5::coin."""


def test_samples_follow_the_evidence(chest):
    pytest.importorskip("pandas")
    first = chest.sample(5, seed=1)
    seen = {first.columns[-1]: first.iloc[0, -1]}
    frame = chest.sample(50_000, evidence=seen, seed=2)
    exact = chest.prob(evidence=seen)
    for name in frame:
        for state, share in frame[name].value_counts(normalize=True).items():
            assert share == pytest.approx(exact[f"{name}={state}"], abs=0.01)
    assert frame.equals(chest.sample(50_000, evidence=seen, seed=2, threads=1))
    assert list(chest.sample(0).columns) == list(frame.columns)


def test_truths_many_states_and_none():
    pytest.importorskip("pandas")
    with mapita.parse("0.5::a. n(X):uniform(X, L) :- a, numlist(1, 200, L).") as model:
        frame = model.sample(5000, "a", "n(?)", seed=1)
        with pytest.raises(mapita.ImpossibleEvidence):
            model.sample(1, "a", evidence={"a": False, "n(3)": True})
    assert frame["a"].dtype == bool and (frame["n(?)"].notna() == frame["a"]).all()
    assert frame["n(?)"].nunique() == 200


def test_an_estimate_is_an_interval():
    pandas = pytest.importorskip("pandas")
    with mapita.parse(GRID) as model:
        found = model.prob("through", estimate=0.02)["through"]
        table = model.prob("through", cases=pandas.DataFrame({"coin": [True]}), estimate=0.02)
    low, high = found
    assert low <= 0.5 <= high and abs(found.estimate - 0.5) < 2 * found.error <= 0.04
    assert pickle.loads(pickle.dumps(found)).error == found.error
    assert table["through"].isna().all() and table["status"][0] == "bounded"
    assert abs(table["through estimate"][0] - 0.5) < 2 * table["through error"][0] <= 0.04
