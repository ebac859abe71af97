"""Timing tables of cases, learning and the Python package, on cases drawn from a network."""

import argparse
import bisect
import csv
import functools
import importlib.util
import itertools
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

COMMAND = Path(__file__).resolve().parent.parent / "bin/mapita"
STATES = ["low", "middle", "high"]


class Node(NamedTuple):
    name: str
    parents: list[str]
    rows: dict[tuple[str, ...], list[float]]


def random_network(size: int, rng: random.Random) -> list[Node]:
    """Each variable has up to two parents among the eight before it."""
    nodes: list[Node] = []
    for at in range(size):
        parents = [own.name for own in rng.sample(nodes[-8:], min(at, rng.randint(1, 2)))]
        rows = {}
        for states in itertools.product(STATES, repeat=len(parents)):
            weights = [0.02 + rng.random() ** 3 for _ in STATES]
            rows[states] = [own / sum(weights) for own in weights]
        nodes.append(Node(f"v{at}", parents, rows))
    return nodes


def bif(nodes: Iterable[Node]) -> str:
    variables, tables = ["network generated {\n}"], []
    for name, parents, rows in nodes:
        variables.append(f"variable {name} {{\n  type discrete [ 3 ] {{ {', '.join(STATES)} }};\n}}")
        tables.append(f"probability ( {name}{' | ' * bool(parents)}{', '.join(parents)} ) {{")
        for states, row in rows.items():
            tables.append(f"  {'(' + ', '.join(states) + ')' if states else 'table'} {str(row)[1:-1]};")
        tables.append("}")
    return "\n".join([*variables, *tables, ""])


def drawn_columns(nodes: list[Node], count: int, rng: random.Random) -> dict[str, list[str]]:
    """Per variable its state in each case. A fifth of the cells is left empty."""
    columns: dict[str, list[str]] = {}
    for name, parents, rows in nodes:
        cuts = {states: list(itertools.accumulate(row[:-1])) for states, row in rows.items()}
        given = zip(*(columns[own] for own in parents), strict=True) if parents else [()] * count
        columns[name] = [STATES[bisect.bisect(cuts[own], rng.random())] for own in given]
    return {name: [own if rng.random() > 0.2 else "" for own in cells] for name, cells in columns.items()}


def write_cases(path: Path, columns: dict[str, list[str]], names: list[str], count: int) -> None:
    with path.open("w", newline="") as file:
        rows = zip(range(count), *(columns[own] for own in names), strict=False)
        csv.writer(file).writerows([["case", *names], *rows])


def fastest(repeat: int, action: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return min(once() for _ in range(repeat))


def process(*arguments: str | Path) -> Callable[[], object]:
    def start() -> None:
        ended = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        if ended.returncode:
            sys.exit(f"bench: exit {ended.returncode}: {ended.stderr}")

    return start


def show(name: str, seconds: float) -> None:
    print(f"{name:44}{seconds * 1000:11.3f} ms", flush=True)


def time_questions(network: Path, count: int) -> None:
    """One variable given three others, with other evidence each time."""
    import mapita

    model, rng = mapita.load(network), random.Random(1)
    variables = model.variables
    query, *_, a, b, c = variables
    cases = [{own: rng.choice(variables[own]) for own in (a, b, c)} for _ in range(count)]

    def median(ask: Callable[[dict[str, str]], object]) -> float:
        return statistics.median(fastest(1, functools.partial(ask, own)) for own in cases)

    show("Python: a further question", median(lambda own: model.prob(query, evidence=own)))
    if importlib.util.find_spec("pyagrum"):
        import pyagrum

        theirs = pyagrum.loadBN(str(network))
        show(
            "  pyAgrum's getPosterior",
            median(lambda own: pyagrum.getPosterior(theirs, target=query, evs=own)),
        )


def time_frame(network: Path, cases: Path, queries: list[str], repeat: int) -> None:
    import mapita
    import pandas

    frame = pandas.read_csv(cases, index_col="case")
    seconds = fastest(repeat, lambda: mapita.load(network).prob(queries, cases=frame))
    show(f"Python: load, and prob of {len(frame):,} cases", seconds)


def run(options: argparse.Namespace) -> int:
    rng = random.Random(1)
    nodes = random_network(options.variables, rng)
    columns = drawn_columns(nodes, 10 * options.cases, rng)
    names = list(columns)
    hidden, seen = names[: len(names) // 2], names[len(names) // 2 :]
    queries = [f"--query={own}" for own in hidden]
    with tempfile.TemporaryDirectory() as folder:
        network, cases, records = (Path(folder, own) for own in ["model.bif", "cases.csv", "records.csv"])
        network.write_text(bif(nodes))
        for count in [10 * options.cases, options.cases]:
            write_cases(cases, columns, seen, count)
            write_cases(records, columns, names, count)
            tasks: dict[str, list[str | Path]] = {
                "prob": ["prob", "--cases", cases, *queries],
                "mpe": ["mpe", "--cases", cases],
                "ten rounds of learning": ["learn", "--cases", records, "--iterations=10", "--tolerance=0"],
            }
            for name, arguments in tasks.items():
                show(
                    f"{name}, {count:,} cases", fastest(options.repeat, process(COMMAND, *arguments, network))
                )
        if not importlib.util.find_spec("mapita"):
            print("Install the wheel in this Python to time it too")
            return 0
        if importlib.util.find_spec("pandas"):
            time_frame(network, cases, hidden, options.repeat)
        asked = options.network or network
        script = "import mapita, sys; mapita.load(sys.argv[1]).prob()"
        seconds = fastest(options.repeat, process(sys.executable, "-c", script, asked))
        show("Python: start, import, load and answer", seconds)
        time_questions(asked, min(options.cases, 1000))
    return 0
