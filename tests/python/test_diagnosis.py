"""What drives an answer."""

import json
import pickle
import subprocess
from pathlib import Path

import mapita
import pytest
from pytest import approx

CHEST = Path(__file__).parents[2] / "examples/chest.bif"


def test_sensitivity_is_that_of_the_command():
    found = mapita.load(CHEST).sensitivity("Cancer=yes", evidence={"Xray": "shadow"})
    words = ["mapita", "sensitivity", CHEST, "--query", "Cancer=yes", "--evidence", "Xray=shadow", "--json"]
    assert found == json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
    shadow = 0.037 * 0.95 + 0.963 * 0.02
    assert found["parameters"][0]["name"] == "Xray=shadow | Cancer=no"
    by_name = {row["name"]: row["derivative"] for row in found["parameters"]}
    assert by_name["Xray=shadow | Cancer=no"] == approx(-0.037 * 0.95 * 0.963 / shadow**2)
    assert len(by_name) == 22 and "Xray=shadow | Cancer=no" in found._repr_html_()


def test_influence_names_each_kind_of_finding():
    model = mapita.load(CHEST)
    evidence, likelihood = {"Xray": "shadow", "Smoker": ["yes", "no"]}, {"Breath": [2, 1]}
    found = model.influence("Cancer=yes", evidence=evidence, likelihood=likelihood)
    assert list(found) == ["Xray=shadow", "likelihood(Breath)", "Smoker=no ; Smoker=yes"]
    assert found["likelihood(Breath)"] == approx(model.prob("Cancer=yes", evidence=evidence)["Cancer=yes"])
    assert found["Smoker=no ; Smoker=yes"] == approx(found.probability)
    assert pickle.loads(pickle.dumps(found))._repr_html_() == found._repr_html_()


def test_next_test():
    model = mapita.parse("0.5::'<a>'. 0.5::b. c :- '<a>'.")
    found = model.next_test("c", ["b", "'<a>'"])
    assert list(found.items()) == [("'<a>'", approx(1)), ("b", 0)] and "<a>" not in found._repr_html_()
    assert model.next_test("c", []) == {}
    with pytest.raises(mapita.Error, match="no atom d"):
        model.next_test("c", "d")
    with pytest.raises(mapita.ImpossibleEvidence):
        model.next_test("b", "c", evidence={"c": True, "'<a>'": False})
