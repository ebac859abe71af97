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
from typing import Any, NamedTuple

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
        parents = [node.name for node in rng.sample(nodes[-8:], min(at, rng.randint(1, 2)))]
        rows = {}
        for states in itertools.product(STATES, repeat=len(parents)):
            weights = [0.02 + rng.random() ** 3 for _ in STATES]
            rows[states] = [weight / sum(weights) for weight in weights]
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
        given = zip(*(columns[parent] for parent in parents), strict=True) if parents else [()] * count
        columns[name] = [STATES[bisect.bisect(cuts[states], rng.random())] for states in given]
    return {name: [cell if rng.random() > 0.2 else "" for cell in cells] for name, cells in columns.items()}


def write_cases(path: Path, columns: dict[str, list[str]], names: list[str], count: int) -> None:
    with path.open("w", newline="") as file:
        rows = zip(range(count), *(columns[name] for name in names), strict=False)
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
    """One variable given three others, which are drawn anew each time."""
    import mapita

    model, rng = mapita.load(network), random.Random(1)
    variables = model.variables
    query, *others = variables
    drawn = ({name: rng.choice(variables[name]) for name in rng.sample(others, 3)} for _ in range(count))
    answered = zip(cases := list(drawn), model.prob(query, cases=cases), strict=True)
    possible = [case for case, answer in answered if answer.status == "optimal"]

    def median(ask: Callable[[dict[str, str]], object]) -> float:
        return statistics.median(fastest(1, functools.partial(ask, case)) for case in possible)

    show("Python: a further question", median(lambda case: model.prob(query, evidence=case)))
    prepared = model.prepare("prob", query)
    show("Python: the same, prepared", median(lambda case: prepared.answer(evidence=case)))
    if importlib.util.find_spec("pyagrum"):
        import pyagrum

        theirs = pyagrum.loadBN(str(network))
        kept = pyagrum.LazyPropagation(theirs)
        kept.addTarget(query)

        def posterior(case: dict[str, str]) -> object:
            kept.setEvidence(case)
            return kept.posterior(query)

        show("  pyAgrum's LazyPropagation, kept", median(posterior))


def time_building(network: Path, count: int, repeat: int) -> None:
    """From a DataFrame to a model, on complete rows that pyAgrum draws from `network`."""
    import mapita
    import pyagrum

    theirs, model = pyagrum.loadBN(str(network)), mapita.load(network)
    frame = pyagrum.generateSample(theirs, count, with_labels=True)[0].astype(str)

    def edges_among(names: list[str]) -> list[tuple[str, str]]:
        return [(parent, name) for name in names for parent in model.parents[name] if parent in names]

    def their_fit(names: list[str], rows: Any) -> Any:
        template = pyagrum.BayesNet()
        for name in names:
            template.add(theirs.variable(name))
        template.addArcs(edges_among(names))
        learner = pyagrum.BNLearner(rows[names], template)
        learner.useSmoothingPrior(1e-9)
        return learner.learnParameters(template.dag())

    def our_fit(names: list[str], rows: Any) -> Any:
        states = {name: model.variables[name] for name in names}
        return mapita.network(edges_among(names), states=states, data=rows)

    every = list(model.variables)
    show(f"Python: build, and fit to {count:,} rows", fastest(repeat + 1, lambda: our_fit(every, frame)))
    show("  pyAgrum's learnParameters", fastest(repeat + 1, lambda: their_fit(every, frame)))

    few, small = every[:8], frame[every[:8]][:1000]
    folds = [(small[small.index % 10 != fold], small[small.index % 10 == fold]) for fold in range(10)]

    def their_fold(train: Any, test: Any) -> list[object]:
        engine = pyagrum.LazyPropagation(their_fit(few, train))
        engine.addTarget(few[0])
        predicted: list[object] = []
        for case in test[few[1:]].to_dict("records"):
            engine.setEvidence(case)
            predicted.append(engine.posterior(few[0]).argmax())
        return predicted

    ours = fastest(repeat, lambda: [our_fit(few, train).predict(test, few[0]) for train, test in folds])
    show("Python: ten-fold cross-validation", ours)
    show("  pyAgrum", fastest(repeat, lambda: [their_fold(*fold) for fold in folds]))

    first, last = every[0], every[-1]
    table, seen = model.table(first), {last: model.variables[last][0]}
    show(
        "Python: with_table and a question",
        fastest(100, lambda: model.with_table(first, table).prob(first, evidence=seen)),
    )


def time_facts(count: int, repeat: int) -> None:
    import mapita
    import pandas

    ends: dict[str, Any] = {"from": [f"Stop {at}" for at in range(count)], "to": range(count)}
    for kind, columns in [("certain", ends), ("uncertain", {**ends, "probability": 0.5})]:
        facts = {"edge": pandas.DataFrame(columns)}
        seconds = fastest(repeat, functools.partial(mapita.parse, "near(X) :- edge(X, 7).", facts=facts))
        show(f"Python: load {count:,} {kind} facts", seconds)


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
    queries = [f"--query={name}" for name in hidden]
    with tempfile.TemporaryDirectory() as folder:
        network, cases, records = (Path(folder, name) for name in ["model.bif", "cases.csv", "records.csv"])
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
            time_facts(10 * options.cases, options.repeat)
            if importlib.util.find_spec("pyagrum"):
                time_building(options.network or network, options.cases, options.repeat)
        asked = options.network or network
        script = "import mapita, sys; mapita.load(sys.argv[1]).prob()"
        seconds = fastest(options.repeat, process(sys.executable, "-c", script, asked))
        show("Python: start, import, load and answer", seconds)
        time_questions(asked, min(options.cases, 1000))
    return 0
