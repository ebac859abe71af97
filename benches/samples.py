"""Timing samples and estimates, beside pyAgrum where that is installed."""

import argparse
import functools
import importlib.util
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from tables import COMMAND, bif, fastest, random_network, show

UNLIKELY_FINDINGS = 12


def smokers(people: int, rng: random.Random) -> str:
    """Each has about five friends, who may sway them."""
    pairs = {(a, b) for a in range(people) for b in rng.sample(range(people), 3) if a < b or a > b + 1}
    friends = [f"friend({a},{b}). friend({b},{a})." for a, b in sorted(pairs)]
    rules = [
        f"0.1::smokes(X) :- between(0,{people - 1},X).",
        "0.2::sways(X,Y) :- friend(X,Y).",
        "smokes(Y) :- sways(X,Y), smokes(X).",
        "query(smokes(0)).",
    ]
    return "\n".join([*friends, *rules, ""])


def command(*arguments: str | Path) -> None:
    """An estimate ends with the exit code 3."""
    code = subprocess.run([COMMAND, *arguments], stdout=subprocess.DEVNULL, check=False).returncode
    if code not in (0, 3):
        sys.exit(code)


def time_frames(network: Path, count: int, repeat: int) -> None:
    import mapita

    model = mapita.load(network)
    show(f"Python: {count:,} samples", fastest(repeat, lambda: model.sample(count)))
    frame = model.sample(count, seed=1)
    counts = {name: frame[name].value_counts() for name in frame.columns[-UNLIKELY_FINDINGS:]}
    rarest = {name: seen[seen > 0].index[-1] for name, seen in counts.items()}
    try:
        show("  under unlikely evidence", fastest(repeat, lambda: model.sample(count, evidence=rarest)))
    except mapita.ImpossibleEvidence:
        print("  The rarest states of this network do not go together")
    if importlib.util.find_spec("pyagrum"):
        import pyagrum

        theirs = pyagrum.loadBN(str(network))
        show("  pyAgrum, with no evidence", fastest(repeat, lambda: pyagrum.generateSample(theirs, count)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", type=Path, help="a file, in place of a generated network")
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--repeat", type=int, default=3)
    options, rng = parser.parse_args(), random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        generated, program = Path(folder, "model.bif"), Path(folder, "smokers.pl")
        generated.write_text(bif(random_network(40, rng)))
        program.write_text(smokers(100, rng))
        network, many = options.network or generated, 100 * options.count
        tasks: dict[str, list[str | Path]] = {
            f"{options.count:,} samples of the network": ["sample", network, f"--count={options.count}"],
            f"{many:,} worlds of 100 smokers": ["sample", program, f"--count={many}"],
            "  an estimate within 0.001": ["prob", program, "--estimate=0.001"],
        }
        for name, arguments in tasks.items():
            show(name, fastest(options.repeat, functools.partial(command, *arguments)))
        if importlib.util.find_spec("mapita") and importlib.util.find_spec("pandas"):
            time_frames(network, options.count, options.repeat)
        else:
            print("Install the wheel and pandas in this Python to time it too")


if __name__ == "__main__":
    main()
