"""The answers that are a plain list or a plain text, with their looks in a notebook."""

import shutil
import subprocess

from ._results import MOST_ROWS, State, table

MOST_DRAWN_LINES = 3000


class Ranking(list[State]):
    """The K best states, best first."""

    def _repr_html_(self) -> str:
        """Only the choices in which the states differ are shown."""
        names = {name: None for state in self for name in state.assignment}
        varying = [name for name in names if len({state.assignment.get(name) for state in self}) > 1] or names

        def row(state: State) -> tuple[str, str, str]:
            figure = state.probability if state.posterior is None else state.posterior
            picks = [f"{name}={state.assignment.get(name)}" for name in varying][:MOST_ROWS]
            return "" if figure is None else f"{figure:.6g}", ", ".join(picks), ""

        kind = "posterior" if self and self[0].posterior is not None else "probability"
        agreed = f", and all agree on {len(names) - len(varying)} more" if len(varying) < len(names) else ""
        return table(f"{len(self)} states by {kind}{agreed}", map(row, self))


class Drawing(str):
    """A decision diagram, as Graphviz's dot or as SVG."""

    def _repr_svg_(self) -> str | None:
        """Without Graphviz, or if laying it out would take long, a notebook shows the text."""
        if not self.lstrip().startswith("digraph"):
            return str(self)
        if (program := shutil.which("dot")) is None or self.count("\n") > MOST_DRAWN_LINES:
            return None
        try:
            drawn = subprocess.run(
                [program, "-Tsvg"], input=self.encode(), capture_output=True, timeout=20, check=True
            )
        except (OSError, subprocess.SubprocessError):
            return None
        return drawn.stdout.decode()
