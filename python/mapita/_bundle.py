"""The SWI-Prolog and the pack that come with the wheel."""

import os
import sys

ENGINE = os.path.join(os.path.dirname(os.path.realpath(__file__)), "engine")


def version() -> str:
    with open(os.path.join(ENGINE, "pack", "pack.pl"), encoding="utf-8") as pack:
        return next(line for line in pack if line.startswith("version(")).split("'")[1]


def command(goal: str) -> list[str]:
    """Runs `goal`, with no start-up file and no pack of the user's."""
    return [
        os.path.join(ENGINE, "swipl"),
        f"--home={ENGINE}/home",
        *["-f", "none", "-F", "none", "--no-packs", "--on-error=print", "--on-warning=print"],
        *["-p", f"library={ENGINE}/pack/prolog", "-g", goal, "-t", "halt"],
    ]


def environment() -> dict[str, str]:
    """Ours, without what would lead Prolog to another home or to the user's libraries."""
    kept = {name: text for name, text in os.environ.items() if name not in ("SWIPL", "SWI_HOME_DIR")}
    nowhere = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_CONFIG_DIRS"], ENGINE)
    return {**kept, **nowhere, "LC_ALL": "C.UTF-8"}


def main() -> None:
    """The mapita command."""
    arguments = command("use_module(library(mapita/command/main), []), mapita_command:main")
    os.execve(arguments[0], [*arguments, "--", "arguments:", *sys.argv[1:]], environment())
