import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mapita
import pandas
import pytest
from pytest import approx


def engine_of(model):
    return model._session.start()._process.pid


def has_ended(pid):
    for _ in range(600):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.05)
    return False


def cancer(model, smoker):
    return model.prob("Cancer", evidence={"Smoker": smoker})["Cancer=yes"]


def test_threads_share_a_model_beside_another(chest):
    other = mapita.parse("0.5::a.")
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda state: (cancer(chest, state), other.prob("a")["a"]), ["yes", "no"] * 50))
    assert found == [approx((0.1, 0.5)), approx((0.01, 0.5))] * 50


def test_ctrl_c_leaves_the_model_usable(endless):
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        endless.prob("spin")
    assert endless.prob("a") == {"a": 0.25}


def test_an_engine_that_dies_is_an_error(endless):
    threading.Timer(0.2, os.kill, [engine_of(endless), signal.SIGKILL]).start()
    with pytest.raises(mapita.Error, match="died"):
        endless.prob("spin")
    assert endless.prob("a") == {"a": 0.25}


def test_no_engine_outlives_its_model_or_python():
    dropped = engine_of(mapita.parse("a."))
    assert has_ended(dropped)
    script = """import mapita
model = mapita.parse("spin :- writeln(spinning), repeat, fail.")
print(model._session.start()._process.pid, model._session.start().folder, flush=True)
model.prob("spin")"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as python:
        engine, folder = python.stdout.readline().split(maxsplit=1)
        assert python.stderr.readline() == b"spinning\n"
        python.kill()
    assert has_ended(int(engine)) and not os.path.exists(folder.rstrip())


def test_a_pickle_needs_none_of_its_files(tmp_path):
    texts = {
        "main.pl": ":- consult(more). :- csv_load('d.csv', d).\nb :- a, d(7).",
        "more.pl": "0.3::a.",
        "d.csv": "n\n7",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    stored = pickle.dumps(mapita.load(tmp_path / "main.pl"))
    for name in texts:
        (tmp_path / name).unlink()
    assert pickle.loads(stored).prob("b") == approx({"b": 0.3})


def test_stored_pickles(root):
    """Users keep such files. Every later release must read them as they are."""
    stored = (root / "tests/stored/format-1.pickle").read_bytes()
    assert pickle.loads(stored).prob("wet") == approx({"wet": 0.15})
    with pytest.raises(mapita.Error, match="later mapita"):
        pickle.loads(stored.replace(b"\nI1\n", b"\nI99\n"))
    built = pickle.loads((root / "tests/stored/format-1-network.pickle").read_bytes())
    assert (built.fit.status, built.table("rain")) == ("converged", approx([0.25, 0.75]))
    assert built.predict(pandas.DataFrame({"mud": [2]}), "rain").tolist() == [True]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing(chest, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.starmap(mapita.Model.prob, [(chest, "Smoker=no")] * 3) == [approx({"Smoker=no": 0.7})] * 3


def test_a_forked_python_has_its_own_engine(chest):
    before = engine_of(chest)
    if (child := os.fork()) == 0:
        try:
            os._exit(0 if cancer(chest, "no") == approx(0.01) and engine_of(chest) != before else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert cancer(chest, "yes") == approx(0.1) and engine_of(chest) == before
