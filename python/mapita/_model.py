"""A model, and all that can be asked of it."""

from __future__ import annotations

import html
import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

from . import _graph, _results, _tables
from ._engine import Argument
from ._errors import Error
from ._questions import Evidence, Given, Limits, Observations, Path, options
from ._results import Drawing, Fit, Probabilities, State, Strategy
from ._session import Session, warn
from ._source import Source, read, write_all

if TYPE_CHECKING:
    from dask.dataframe import DataFrame as DaskFrame
    from pandas import DataFrame
    from typing_extensions import Unpack

    Listed = Path | list[Observations]
    Cases = Listed | DataFrame | DaskFrame

Query = str | int | list[str]
_GIVEN, _LIMITS = list(Given.__annotations__), list(Limits.__annotations__)
_NETWORKS = {"bif", "xml", "xmlbif", "bifxml", "xdsl", "net", "uai"}


def load(*files: Path, depth_limit: int | None = None) -> Model:
    """The model in `files`: programs for cplint or ProbLog, and networks."""
    if not files:
        raise Error("load needs at least one file")
    paths = tuple(dict.fromkeys(os.path.abspath(own) for own in files))
    return Model._started(Source(paths, {own: read(own) for own in paths}, depth_limit))


def parse(text: str, *, depth_limit: int | None = None) -> Model:
    """The model that `text` spells, as a program or as a network."""
    path = os.path.abspath("<text>")
    return Model._started(Source((path,), {path: text.encode(errors="backslashreplace")}, depth_limit))


class Model:
    """It is loaded once and never changes. Threads may share it, and it pickles as its source.

    A query is a variable, `Variable=state`, or an atom of the program, such as `"path(a, X)"`.
    With no query, a question is about the model's own, or about all variables of a network.
    """

    fit: Fit | None = None
    """How learning went, in a model that `learn` returned."""

    def __init__(self, source: Source) -> None:
        self._session = Session(source)
        self._nodes: list[dict[str, Any]] | None = None
        self._states: dict[str, tuple[str, str]] = {}

    @staticmethod
    def _started(source: Source) -> Model:
        model = Model(source)
        model._session.start_in_place()
        return model

    def __getstate__(self) -> dict[str, Any]:
        return self._session.source.stored()

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        Model.__init__(self, Source.restored(stored))

    def close(self) -> None:
        """Frees the engine now. A later question starts it again."""
        self._session.close()

    def __enter__(self) -> Model:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _network(self) -> list[dict[str, Any]]:
        if self._nodes is None:
            nodes = self._session.ask("variables").fields["variables"]
            for node in nodes:
                for state, atom in zip(node["states"], node["atoms"], strict=True):
                    self._states[atom] = self._states[f"{node['name']}={state}"] = (node["name"], state)
            self._nodes = nodes
        assert self._nodes is not None
        return self._nodes

    @property
    def variables(self) -> dict[str, list[str]]:
        """The states of each variable of the model's networks."""
        return {node["name"]: list(node["states"]) for node in self._network()}

    def __repr__(self) -> str:
        return f"<mapita.Model of {', '.join(map(os.path.basename, self._session.source.main))}>"

    def _repr_html_(self) -> str:
        nodes = self._network()
        parents = {node["name"]: [nodes[at]["name"] for at in node["parents"]] for node in nodes}
        for head, *called in self._session.ask("links").fields["links"]:
            parents.setdefault(head, []).extend(called)
            parents.update({own: [] for own in called if own not in parents})
        title = f"<div>{html.escape(repr(self)[1:-1])}: {len(parents)} variables and predicates</div>"
        return title + (_graph.svg(parents) if 0 < len(parents) <= _graph.MOST_NODES else "")

    @overload
    def prob(self, *queries: Query, cases: None = None, **given: Unpack[Given]) -> Probabilities: ...
    @overload
    def prob(self, *queries: Query, cases: Listed, **given: Unpack[Given]) -> list[Probabilities]: ...
    @overload
    def prob(self, *queries: Query, cases: DataFrame, **given: Unpack[Given]) -> DataFrame: ...
    @overload
    def prob(self, *queries: Query, cases: DaskFrame, **given: Unpack[Given]) -> DaskFrame: ...
    def prob(self, *queries: Query, cases: Cases | None = None, **given: Unpack[Given]) -> Any:
        """The probability of each instance of each query, given the evidence."""
        return self._answer("prob", options(queries, given, _GIVEN), cases)

    @overload
    def map(self, *queries: Query, posterior: bool = True, **given: Unpack[Given]) -> State: ...
    @overload
    def map(
        self, *queries: Query, top: int, posterior: bool = True, **given: Unpack[Given]
    ) -> list[State]: ...
    @overload
    def map(
        self, *queries: Query, cases: Listed, posterior: bool = True, **given: Unpack[Given]
    ) -> list[State]: ...
    @overload
    def map(self, *queries: Query, cases: DataFrame, **given: Unpack[Given]) -> DataFrame: ...
    @overload
    def map(self, *queries: Query, cases: DaskFrame, **given: Unpack[Given]) -> DaskFrame: ...
    def map(
        self,
        *queries: Query,
        top: int | None = None,
        cases: Cases | None = None,
        posterior: bool = True,
        **given: Unpack[Given],
    ) -> Any:
        """The likeliest joint state of the queries, or of the `map_query` clauses; or the `top` best."""
        return self._states_of("map", options(queries, given, _GIVEN), top, cases, posterior)

    @overload
    def mpe(self, *, posterior: bool = True, **given: Unpack[Given]) -> State: ...
    @overload
    def mpe(self, *, top: int, posterior: bool = True, **given: Unpack[Given]) -> list[State]: ...
    @overload
    def mpe(self, *, cases: Listed, posterior: bool = True, **given: Unpack[Given]) -> list[State]: ...
    @overload
    def mpe(self, *, cases: DataFrame, **given: Unpack[Given]) -> DataFrame: ...
    @overload
    def mpe(self, *, cases: DaskFrame, **given: Unpack[Given]) -> DaskFrame: ...
    def mpe(
        self,
        *,
        top: int | None = None,
        cases: Cases | None = None,
        posterior: bool = True,
        **given: Unpack[Given],
    ) -> Any:
        """The likeliest picks of all uncertain clauses and variables; or the `top` best."""
        return self._states_of("mpe", options([], given, _GIVEN), top, cases, posterior)

    def _states_of(
        self, task: str, asked: list[Argument], top: int | None, cases: Any, posterior: bool
    ) -> Any:
        if top is not None and cases is not None:
            raise Error("top does not go with cases")
        more = {"top": top, "no_posterior": not posterior}
        return self._answer(task, asked + options([], more, more), cases)

    def _result(self, task: str, found: Mapping[str, Any]) -> Probabilities | State | list[State]:
        if task == "prob":
            return Probabilities.of(found)
        self._network()
        if "ranked" in found:
            return [_results.state({**found, **own}, self._states) for own in found["ranked"]]
        return _results.state(found, self._states)

    def _answer(self, task: str, asked: list[Argument], cases: Any) -> Any:
        if cases is None:
            return self._result(task, self._session.ask("ask", task, asked).results[0])
        if isinstance(cases, list) and not cases:
            return []
        if _tables.is_frame(cases, "dask.dataframe"):
            empty = self._answer(task, asked, cases._meta)
            return cases.map_partitions(_Partitions(self, task, asked), meta=empty)
        is_frame = _tables.is_frame(cases, "pandas")
        style = "json" if not is_frame else "floats" if task == "prob" else "plain"
        with tempfile.TemporaryDirectory(prefix="mapita-") as folder:
            path, wording = _tables.case_file(cases, self._session, folder)
            answers = os.path.join(folder, "answers")
            table: list[Argument] = [["cases", path], ["table", style, answers]]
            reply = self._session.ask("ask", task, asked + table, wording=wording)
            header = reply.fields["header"][2:]
            if style == "floats":
                return _tables.probability_frame(answers, header, cases.index)
            if style == "plain":
                return _tables.state_frame(answers, header, cases.index, self.variables)
            return [self._result(task, json.loads(line)) for line in read(answers).splitlines()]

    def dt(self, **limits: Unpack[Limits]) -> Strategy:
        """The decisions of the highest expected utility."""
        found = self._session.ask("ask", "dt", options([], limits, _LIMITS)).results[0]
        return Strategy(found["strategy"], found["value"], found["status"], found["upper_bound"])

    def draw(
        self, *queries: Query, evidence: Evidence | None = None, format: str = "dot", **limits: Unpack[Limits]
    ) -> Drawing:
        """The decision diagram of the queries, or of the evidence with its MAP picks. SVG needs Graphviz."""
        with tempfile.TemporaryDirectory(prefix="mapita-") as folder:
            path = os.path.join(folder, "drawing")
            more = {"evidence": evidence, "format": format, "output": path}
            self._session.ask("ask", "draw", options(queries, {**more, **limits}, [*more, *_LIMITS]))
            return Drawing(read(path).decode())

    def learn(
        self,
        cases: Cases,
        *,
        iterations: int | None = None,
        tolerance: float | None = None,
        pseudo_count: float | None = None,
        restarts: int | None = None,
        seed: int | None = None,
        null_head: bool = False,
        **limits: Unpack[Limits],
    ) -> Model:
        """A new model, with the numbers under which `cases` are likeliest. Its `fit` says how that went.

        A time limit or Ctrl-C gives the best model so far.
        """
        course = {
            "iterations": iterations,
            "tolerance": tolerance,
            "pseudo_count": pseudo_count,
            "restarts": restarts,
            "seed": seed,
            "null_head": null_head,
        }
        asked = options([], {**course, **limits}, [*course, *_LIMITS])
        whole: Any = cases
        whole = whole.compute() if _tables.is_frame(cases, "dask.dataframe") else whole
        with tempfile.TemporaryDirectory(prefix="mapita-") as folder, self._session.lock:
            if len(self._session.source.files) > len(self._session.source.main) and not self._session.root:
                self.close()  # The files that were read in place may have changed since.
            path, wording = _tables.case_file(whole, self._session, folder)
            output = os.path.join(folder, "learned", "")
            asked += [["cases", path], ["output", output]]
            found = self._session.ask("ask", "learn", asked, wording=wording).results[0]
            learned = Model(self._with_files(output, found["parameters"]))
        learned.fit = Fit(*(found[name] for name in Fit._fields))
        if learned.fit.status == "stopped":
            warn("Learning was stopped, and this is the best model so far")
        return learned

    def _with_files(self, folder: str, parameters: Iterable[dict[str, Any]]) -> Source:
        """Our source, with what was learned into `folder` in the place of the old files."""
        source, renamed = self._session.source, {}
        changed = set(source.main)
        for own in parameters:
            if "file" in own:
                own["file"] = own["file"].removeprefix(self._session.root)
                changed.add(own["file"])
        files = {path: content for path, content in source.files.items() if path not in changed}
        for path in changed:
            renamed[path] = path.removesuffix(".gz")
            files[renamed[path]] = read(folder + os.path.basename(renamed[path]))
        return source._replace(main=tuple(renamed[path] for path in source.main), files=files)

    def save(self, path: Path) -> None:
        """Writes the model's files into the folder `path`, or its only file to `path`.

        A network then takes the format of the extension.
        """
        target, source = os.fspath(path), self._session.source
        if len(source.files) > 1 or target.endswith(os.sep) or os.path.isdir(target):
            common = os.path.commonpath([os.path.dirname(own) for own in source.files])
            names = {own: os.path.relpath(own, common).replace("<text>", "model") for own in source.files}
            write_all({os.path.join(target, names[own]): source.files[own] for own in names})
            return
        [(name, content)] = source.files.items()
        old, new = (os.path.splitext(own)[1][1:].lower() for own in (name, target))
        if new != old and new in _NETWORKS:
            with self._session.lock:
                self._session.start()
                if not self._session.networks:
                    raise Error(f"A program cannot be saved as a network: {target}")
                if new != "uai" or not content.lstrip().startswith(b"MARKOV"):
                    content = (
                        self._session.ask("network", self._session.root + name, new).fields["text"].encode()
                    )
        write_all({target: content})


class _Partitions:
    """Answers one partition of a Dask DataFrame, wherever that is."""

    def __init__(self, model: Model, task: str, asked: list[Argument]) -> None:
        self.model, self.task, self.asked = model, task, asked

    def __call__(self, cases: DataFrame) -> Any:
        return self.model._answer(self.task, self.asked, cases)
