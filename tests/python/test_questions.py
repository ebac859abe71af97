import doctest
import gzip
import re
import shutil
import subprocess

import mapita
import pytest
from pytest import approx


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual(page, root, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (root / page).read_text(), re.DOTALL))
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert tried > 0 and failed == 0


def test_one_version_and_the_command(root):
    assert shutil.which("swipl") is None
    assert f'\nversion = "{mapita.__version__}"\n' in (root / "Cargo.toml").read_text()
    run = subprocess.run(
        ["mapita", "prob", "-", "--query=é"], input="0.5::é.", capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "é  0.5\n", "")


def test_the_users_prolog_settings_are_ignored(tmp_path, monkeypatch):
    (tmp_path / "swi-prolog/lib").mkdir(parents=True)
    for name in ["init.pl", "lib/lists.pl"]:
        (tmp_path / "swi-prolog" / name).write_text(":- halt(7).")
    for name in ["XDG_CONFIG_HOME", "SWI_HOME_DIR"]:
        monkeypatch.setenv(name, str(tmp_path))
    assert mapita.parse("0.5::a :- sum_list([1], 1).").prob("a") == {"a": 0.5}


def test_evidence_of_each_kind(chest):
    prior = 0.3 * 0.1 + 0.7 * 0.01
    assert chest.prob("Cancer", evidence={"Smoker": True})["Cancer=yes"] == approx(0.1)
    assert chest.prob("Cancer", evidence={"Smoker": None})["Cancer=yes"] == approx(prior)
    assert chest.prob("Cancer=yes", evidence=mapita.Goal("\\+ Smoker=yes")) == approx({"Cancer=yes": 0.01})
    assert chest.prob("Smoker", do={"Cancer": "yes"})["Smoker=yes"] == approx(0.3)
    for report in [[0.8, 0.1], {"no": 0.1, "yes": 0.8}]:
        assert chest.prob("Smoker", likelihood={"Smoker": report})["Smoker=yes"] == approx(0.24 / 0.31)
    rules = mapita.parse("0.3::a(1). 0.5::b :- a(1).")
    assert rules.prob("a(X)", likelihood={"a(1)": (0.8, 0.1)}) == approx({"a(1)": 0.24 / 0.31})
    assert rules.prob("a(1)", evidence={"b": False}) == approx({"a(1)": 0.15 / 0.85})


def test_states(chest):
    first, second = chest.map("Smoker", "Cancer", evidence={"Xray": "shadow"}, top=2)
    assert first.assignment == {"Smoker": "yes", "Cancer": "yes"} and first.probability == approx(0.0285)
    assert second.assignment == {"Smoker": "no", "Cancer": "no"} and second.status == "optimal"
    assert (
        chest.mpe(evidence={"Xray": "clear"}).assignment == chest.map(evidence={"Xray": "clear"}).assignment
    )
    state = mapita.parse("0.2::a; 0.7::b. 0.1::c :- b. d :- c.").mpe(evidence={"d": True})
    assert state.assignment == {"a; b": "b", "c if b": True} and state.posterior == approx(1)


def test_decisions_and_drawings():
    model = mapita.parse("?::go. 0.3::rain. wet :- go, rain. utility(go, 5). utility(wet, -10).")
    assert model.dt() == (["go"], approx(2), "optimal", approx(2))
    assert mapita.parse("0.5::a.").draw("a").startswith("digraph")


@pytest.mark.parametrize(
    "ask, words",
    [
        (lambda m: m.prob("Cancer", evidence={"Smoker": "no), halt, (true"}), "no state"),
        (lambda m: m.prob("Cancer", evidence={"Smoker": '"]).\nhalt.\n\\'}), "no state"),
        (lambda m: m.prob("Cancer", evidence={"halt": True}), "no variable"),
        (lambda m: m.prob("Cancer", evidence={"\ud800": True}), "Unicode"),
        (lambda m: m.prob("Cancer", evidence="halt"), "mapita.Goal"),
        (lambda m: m.prob("print(hello)"), "no variable"),
        (lambda m: m.prob(mapita.Goal("halt")), "halt"),
        (lambda m: m.prob("Cancer", likelihood={"Xray": [0.5]}), "each of its states"),
        (lambda m: m.prob("Cancer", time_limit=-1), "positive"),
        (lambda m: m.prob("Cancer", cases=[{"Smoker": "halt"}]), "Smoker"),
        (lambda m: m.prob("Cancer", cases=[{"nothing": "Smoker"}]), "No column"),
    ],
)
def test_bad_input_is_an_error_and_no_more(chest, ask, words):
    with pytest.raises(mapita.Error, match=words):
        ask(chest)
    assert chest.prob("Smoker")["Smoker=yes"] == approx(0.3)


@pytest.mark.parametrize("text", ["0.5::a.\n1.5::b.\n", "0.5::a.\nb :- (.\n", "0.5::a.\nb :- a, X > 1.\n"])
def test_errors_have_their_place(text, tmp_path):
    (tmp_path / "m.pl").write_text(text)
    with pytest.raises(mapita.Error) as caught:
        mapita.load(tmp_path / "m.pl").prob("b")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "m.pl"), 2)
    assert "m.pl:2" in str(caught.value)


def test_kinds_of_error(chest, endless):
    with pytest.raises(mapita.ImpossibleEvidence):
        chest.map(evidence=[{"Smoker": "yes"}, {"Smoker": "no"}])
    with pytest.raises(mapita.LimitReached):
        endless.mpe(evidence={"spin": True}, time_limit=0.05)


def test_html_is_escaped():
    model = mapita.parse("0.5::'<b>x'. '<i>y' :- '<b>x'.")
    for shown in [model, model.prob("'<b>x'"), model.map("'<b>x'")]:
        page = shown._repr_html_()
        assert "&lt;b&gt;x" in page and "<b>" not in page and "<i>" not in page


def test_saving(root, chest, tmp_path):
    (tmp_path / "c.bif.gz").write_bytes(gzip.compress((root / "examples/chest.bif").read_bytes()))
    learned = mapita.load(tmp_path / "c.bif.gz").learn(
        [dict.fromkeys(["Xray"], "clear") | {"Breath": "short", "Smoker": state} for state in ["yes", "no"]]
    )
    learned.save(tmp_path / "new.xmlbif")
    assert "<BIF" in (tmp_path / "new.xmlbif").read_text()
    assert mapita.load(tmp_path / "new.xmlbif").prob("Smoker")["Smoker=yes"] == approx(0.5)
    assert chest.prob("Smoker")["Smoker=yes"] == approx(0.3)
