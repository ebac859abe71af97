"""Prolog, the command and Python against enumeration, alone and in a table.

Each seed gives a network, and the same distribution as a program with variables such as v0(?).
"""

import csv
import io
import itertools
import json
import math
import random
import subprocess
import sys
from pathlib import Path

import mapita
import pandas
import pytest
from mapita import _bundle
from pytest import approx

STATES = ["true", "0", "none", "status", "Low level"]
PROLOG = """
:- use_module(library(mapita)).
main :- forall(question(Goal, Shown), ( once(Goal), Shown, nl )).
pairs(Pairs) :- findall(P, member(_-P, Pairs), Ps), write(Ps).
state(P-States) :- findall(S, ( member(_=A, States), atom_string(A, S) ), Ss), writeq([P|Ss]).
"""


class Network:
    def __init__(self, rng):
        self.states = {f"v{at}": sorted(rng.sample(STATES, rng.randint(2, 3))) for at in range(4)}
        names = list(self.states)
        self.parents = {
            name: rng.sample(names[:at], min(at, rng.randint(1, 2))) for at, name in enumerate(names)
        }
        self.rows = {name: {row: self._row(rng, name) for row in self._given(name)} for name in names}

    def _given(self, name):
        return itertools.product(*(self.states[parent] for parent in self.parents[name]))

    def _row(self, rng, name):
        weights = [rng.uniform(0.1, 1) for _ in self.states[name]]
        return {
            state: weight / sum(weights) for state, weight in zip(self.states[name], weights, strict=True)
        }

    def xmlbif(self):
        def tagged(tag, texts):
            return "".join(f"<{tag}>{text}</{tag}>" for text in texts)

        parts = [
            f"<VARIABLE><NAME>{name}</NAME>{tagged('OUTCOME', self.states[name])}</VARIABLE>"
            for name in self.states
        ]
        for name, rows in self.rows.items():
            numbers = " ".join(repr(p) for row in rows.values() for p in row.values())
            given = tagged("GIVEN", self.parents[name])
            parts.append(f"<DEFINITION><FOR>{name}</FOR>{given}<TABLE>{numbers}</TABLE></DEFINITION>")
        return f'<BIF VERSION="0.3"><NETWORK>{"".join(parts)}</NETWORK></BIF>'

    def program(self):
        clauses = [":- action v1/1, v2/1.\n"]
        for name, rows in self.rows.items():
            for given, row in rows.items():
                heads = "; ".join(f"{p!r}::{name}('{state}')" for state, p in row.items())
                body = ", ".join(
                    f"{parent}('{state}')" for parent, state in zip(self.parents[name], given, strict=True)
                )
                clauses.append(f"{heads} :- {body or 'true'}.\n")
        return "".join(clauses)

    def weights(self, case):
        """Of each joint state of v0 and v3, with the evidence."""
        totals = dict.fromkeys(itertools.product(self.states["v0"], self.states["v3"]), 0.0)
        for values in itertools.product(*self.states.values()):
            world = dict(zip(self.states, values, strict=True))
            factors = [
                self.rows[name][tuple(map(world.get, self.parents[name]))][state]
                for name, state in world.items()
                if name not in case["do"]
            ]
            factors += [
                world[name] == state for name, state in [*case["do"].items(), *case["evidence"].items()]
            ]
            factors += [
                numbers[self.states[name].index(world[name])] for name, numbers in case["likelihood"].items()
            ]
            totals[world["v0"], world["v3"]] += math.prod(factors)
        return totals


def random_case(rng, network):
    case = {"evidence": {}, "do": {}, "likelihood": {}}
    for name in ["v1", "v2"]:
        if (kind := rng.choice([*case, None])) == "likelihood":
            case[kind][name] = [round(rng.uniform(0.1, 2), 2) for _ in network.states[name]]
        elif kind:
            case[kind][name] = rng.choice(network.states[name])
    return case


def expected(network, case):
    """The marginals of v0 and v3, and their best joint state after its weight."""
    totals = network.weights(case)
    marginals = [
        sum(weight for states, weight in totals.items() if states[place] == state) / sum(totals.values())
        for place, name in enumerate(["v0", "v3"])
        for state in network.states[name]
    ]
    return approx(marginals), [approx(max(totals.values())), *max(totals, key=totals.get)]


def as_goals(case, spell):
    goals = [f"{spell(name)}='{state}'" for name, state in case["evidence"].items()]
    return goals + [f"do({spell(name)}='{state}')" for name, state in case["do"].items()]


def as_frame(network, cases, spell):
    def cells(case):
        row = {spell(name): state for name, state in case["evidence"].items()}
        row |= {f"do({spell(name)})": state for name, state in case["do"].items()}
        for name, numbers in case["likelihood"].items():
            states = network.states[name]
            row |= {f"likelihood({spell(name)}={state})": p for state, p in zip(states, numbers, strict=True)}
        return {spell("v1"): None, **row}

    return pandas.DataFrame(map(cells, cases)).rename_axis("case")


def by_python(path, network, cases, spell):
    model, queries = mapita.load(path), [spell("v0"), spell("v3")]
    for case in cases:
        given = {kind: {spell(name): value for name, value in named.items()} for kind, named in case.items()}
        best = model.map(queries, **given)
        yield list(model.prob(queries, **given).values()), [best.probability, *best.assignment.values()]
    frame = as_frame(network, cases, spell)
    marginals, best = model.prob(queries, cases=frame), model.map(queries, cases=frame)
    yield from zip(
        marginals.iloc[:, :-2].to_numpy().tolist(),
        best[["probability", *queries]].to_numpy().tolist(),
        strict=True,
    )


def by_command(path, network, cases, spell):
    def run(task, *arguments, text=None):
        command = [
            Path(sys.executable).with_name("mapita"),
            task,
            path,
            f"--query={spell('v0')}",
            f"--query={spell('v3')}",
        ]
        return subprocess.run(
            [*command, *arguments], input=text, capture_output=True, text=True, check=True
        ).stdout

    for case in cases:
        flags = [f"--evidence={goal}" for goal in as_goals(case, spell)]
        flags += [
            f"--likelihood={spell(name)}={','.join(map(str, ps))}" for name, ps in case["likelihood"].items()
        ]
        best = json.loads(run("map", "--json", *flags))
        atoms = [pick["atom"] for pick in best["assignment"]]
        states = [atom[3:].removesuffix(")").strip("'") for atom in atoms]
        yield list(json.loads(run("prob", "--json", *flags)).values()), [best["probability"], *states]
    text = as_frame(network, cases, spell).to_csv()
    marginals, best = (
        list(csv.reader(io.StringIO(run(task, "--cases=-", text=text))))[1:] for task in ["prob", "map"]
    )
    for numbers, states in zip(marginals, best, strict=True):
        yield [float(cell) for cell in numbers[2:-2]], [float(states[-2]), *states[2:-2]]


def by_prolog(path, network, cases, spell):
    def literals(case):
        return ", ".join(
            [
                "true",
                *as_goals(case, spell),
                *(f"likelihood({spell(v)}, {ps})" for v, ps in case["likelihood"].items()),
            ]
        )

    variables = f"[{spell('v0')}, {spell('v3')}]"
    queries = variables if "?" in variables else "[v0=_, v3=_]"
    table = "[" + ", ".join(f"[{literals(case)}]" for case in cases) + "]"
    questions = [f"load_file('{path}'), true"]
    for case in cases:
        questions.append(f"marginals({queries}, ({literals(case)}), R), pairs(R)")
        questions.append(f"map_variables({variables}, ({literals(case)}), P, S), state(P-S)")
    for place in range(len(cases)):
        for question, show in [(f"prob({queries})", "pairs"), (f"map_variables({variables})", "state")]:
            questions.append(
                f"(answer_cases({question}, true, {table}, A), nth0({place}, A, optimal(R))), {show}(R)"
            )
    script = path.with_name("ask.pl")
    script.write_text(PROLOG + "".join(f"question({question}).\n" for question in questions))
    command = _bundle.command(f"consult('{script}'), main, halt")
    printed = subprocess.run(
        command, env=_bundle.environment(), capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    assert printed.returncode == 0, printed.stderr
    answers = [json.loads(line) for line in printed.stdout.split("\n") if line]
    return zip(answers[::2], answers[1::2], strict=True)


@pytest.mark.parametrize("way", [by_python, by_command, by_prolog])
@pytest.mark.parametrize("seed", range(8))
def test_each_way_in_answers_as_enumeration(seed, way, tmp_path):
    rng, is_program = random.Random(seed), seed % 2
    network = Network(rng)
    cases = [random_case(rng, network) for _ in range(3)]
    path = tmp_path / ("model.pl" if is_program else "model.xmlbif")
    path.write_text(network.program() if is_program else network.xmlbif())
    answers = way(path, network, cases, lambda name: f"{name}(?)" if is_program else name)
    assert list(answers) == [expected(network, case) for case in cases] * 2
