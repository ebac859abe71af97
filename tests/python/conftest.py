from pathlib import Path

import mapita
import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def chest(root):
    with mapita.load(root / "examples/chest.bif") as model:
        yield model


@pytest.fixture
def endless():
    """A model whose query `spin` never ends."""
    with mapita.parse("0.25::a. spin :- a, forever. forever :- repeat, fail.") as model:
        yield model
