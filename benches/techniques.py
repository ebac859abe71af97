"""What each technique is worth: the same programs again, with one of them switched off."""

import argparse
import csv
import json
import math
import os
import re
import shlex
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import measure

ROOT = measure.LIBRARY.parent
# A run is slower or quicker if the CPU times differ by this factor and by this many seconds.
FACTOR, SECONDS = 2, 0.1
HEADINGS = ["Switched off", "Answered", "Lost", "Gained", "Slower", "Quicker", "CPU seconds", "Missed most on"]


@dataclass
class Question:
    """A file, and the arguments of bin/mapita for it. Without any, Prolog loads the file and runs its goal."""

    path: Path
    arguments: list[str]


@dataclass
class Run:
    """`numbers` is None without an exact answer."""

    numbers: list[float] | None
    seconds: float


def all_names() -> list[str]:
    """The engine declares each technique as `Variant = "name",`."""
    return re.findall(r'^ +\w+ = "(\w+)",$', (ROOT / "src/control/settings.rs").read_text(), re.MULTILINE)


def questions_in(place: Path, command: str) -> list[Question]:
    if place.suffix == ".tsv":
        with place.open() as table:
            rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
        if not all(row.get("file") and row.get("task") for row in rows):
            sys.exit(f"bench: {place} needs the columns file and task")
        return [Question(place.parent / row["file"], shlex.split(row["task"])) for row in rows]
    paths = sorted(place.rglob("*.pl"), key=measure.natural) if place.is_dir() else [place]
    return [Question(path, shlex.split(command)) for path in paths]


def numbers_in(printed: str) -> list[float]:
    """The numbers of a JSON answer that no tie between states can change."""
    answer = json.loads(printed)
    keys = [key for key in ["log_weight", "log_probability", "value"] if key in answer][:1] or sorted(answer)
    return [answer[key] for key in keys if isinstance(answer[key], int | float)]


def ask(question: Question, prolog: Path, timeout: float) -> Run:
    if question.arguments:
        argv = [str(ROOT / "bin/mapita"), *question.arguments, str(question.path), "--json"]
        process = measure.run_process(argv, timeout, {**os.environ, "SWIPL": str(prolog)})
        return Run(numbers_in(process.printed) if process.succeeded else None, process.cpu_seconds)
    goal = measure.goal_for(question.path, None)
    argv = [str(prolog), "-p", f"library={measure.LIBRARY}", "--no-packs", "-q", "-g", goal, "-t", "halt"]
    process = measure.run_process([*argv, str(question.path)], timeout)
    ln_p = measure.ln_answer(process.printed)
    return Run(None if ln_p is None else [ln_p], process.cpu_seconds)


def ask_all(questions: list[Question], disabled: str, timeout: float) -> list[Run]:
    """Runs on one thread, so that the CPU time is that of a wait."""
    flags = f"create_prolog_flag(mapita_disabled,[{disabled}],[type(term)]),create_prolog_flag(mapita_threads,1,[])"
    command = shlex.join([os.environ.get("SWIPL", "swipl"), "-g", flags])
    with tempfile.TemporaryDirectory() as folder:
        prolog = Path(folder) / "swipl"
        prolog.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        prolog.chmod(0o700)
        runs = []
        for number, question in enumerate(questions, 1):
            measure.show_progress(f"{disabled} [{number}/{len(questions)}] {question.path.name}")
            runs.append(ask(question, prolog, timeout))
    measure.show_progress("")
    return runs


def is_slower(run: Run, other: Run) -> bool:
    both_answer = run.numbers is not None and other.numbers is not None
    return both_answer and run.seconds > max(FACTOR * other.seconds, other.seconds + SECONDS)


def is_lost(run: Run, other: Run) -> bool:
    return run.numbers is None and other.numbers is not None


def differ(run: Run, other: Run) -> bool:
    if run.numbers is None or other.numbers is None:
        return False
    return len(run.numbers) != len(other.numbers) or not all(map(measure.agree, run.numbers, other.numbers))


def cells(questions: list[Question], runs: list[Run], usual: list[Run]) -> list[str]:
    counts = [sum(run.numbers is not None for run in runs)]
    for test in [is_lost, is_slower]:
        counts += [sum(map(test, runs, usual)), sum(map(test, usual, runs))]
    losses = [
        (math.inf if is_lost(run, other) else run.seconds / other.seconds, question.path.name)
        for question, run, other in zip(questions, runs, usual)
        if is_lost(run, other) or is_slower(run, other)
    ]
    return [*map(str, counts), f"{sum(run.seconds for run in runs):.1f}", max(losses)[1] if losses else ""]


def print_row(row: list[str]) -> None:
    print(f"| {' | '.join(row)} |", flush=True)


def run(options: argparse.Namespace) -> int:
    """Prints a Markdown table. Exits with 1 if a technique changes an answer."""
    questions = [question for place in options.places for question in questions_in(place, options.arguments)]
    questions = questions[:: max(options.every, 1)]
    if not questions or not all(question.path.is_file() for question in questions):
        sys.exit("bench: no such programs")
    if unknown := [name for name in options.only if name not in all_names()]:
        sys.exit(f"bench: no technique is called {unknown[0]}")
    print_row(HEADINGS)
    print(f"|---|{'--:|' * (len(HEADINGS) - 2)}---|")
    usual = ask_all(questions, "", options.timeout)
    print_row(["Nothing", *cells(questions, usual, usual)])
    differing = []
    for name in options.only or all_names():
        runs = ask_all(questions, name, options.timeout)
        print_row([f"`{name}`", *cells(questions, runs, usual)])
        differing += [(name, asked.path) for asked, differs in zip(questions, map(differ, runs, usual)) if differs]
    print(f"\n{len(questions)} programs, {len(differing)} answers differ")
    for name, path in differing:
        print(f"DIFFER without {name}: {path}")
    return 1 if differing else 0
