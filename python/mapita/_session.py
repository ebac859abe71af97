"""A model's source, and an engine that has it loaded whenever one is needed."""

import os
import sys
import threading
import warnings
import weakref
from collections.abc import Callable
from typing import Any

from ._engine import Argument, Engine, Reply, request
from ._errors import Error, ImpossibleEvidence, LimitReached, ModelWarning
from ._source import Source, read

_ERRORS = {"impossible": ImpossibleEvidence, "exhausted": LimitReached}
_sessions: "weakref.WeakSet[Session]" = weakref.WeakSet()


def warn(text: str) -> None:
    """Warns at the line of the user's that called us."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(text, ModelWarning, stacklevel=level)


class Session:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.root = ""
        """What the engine's paths have before those of the source."""
        self.networks: list[str] = []
        self.lock = threading.RLock()
        self._engine: Engine | None = None
        _sessions.add(self)

    def start_in_place(self) -> None:
        """Loads the main files as if they were where they are named, and keeps all that they read."""
        others = self._start(is_in_place=True)
        files = {path: read(path) for path in others if path not in self.source.files}
        self.source = self.source._replace(files={**self.source.files, **files})

    def start(self) -> Engine:
        with self.lock:
            if self._engine is None or not self._engine.is_ready():
                self._start(is_in_place=False)
            assert self._engine is not None
            return self._engine

    def _start(self, is_in_place: bool) -> list[str]:
        engine, limit = Engine(), self.source.depth_limit
        self.root = "" if is_in_place else engine.folder
        try:
            self.source.write_under(engine.folder)
            pairs = [[self.root + path, engine.folder + path] for path in self.source.main]
            reply = engine.ask(request("load", pairs, [] if limit is None else [limit]))
            self._check(reply, str, is_quiet=not is_in_place)
        except BaseException:
            engine.close()
            raise
        self._engine = engine
        self.networks = [own.removeprefix(self.root) for own in reply.fields["networks"]]
        return list(reply.fields["files"])

    def close(self) -> None:
        with self.lock:
            if self._engine is not None:
                self._engine.close()

    def ask(self, name: str, *arguments: Argument, wording: Callable[[str], str] = str) -> Reply:
        """`wording` puts messages about temporary files in the user's terms."""
        text, learns = request(name, *arguments), arguments[:1] == ("learn",)
        with self.lock:
            reply = self.start().ask(text, may_finish=learns)
            self._check(reply, wording, is_quiet=False)
        return reply

    def _check(self, reply: Reply, wording: Callable[[str], str], is_quiet: bool) -> None:
        errors: list[dict[str, Any]] = []
        for message in reply.fields["messages"]:
            message["text"] = wording(message["text"]).replace(self.root, "")
            if message["level"] == "error":
                errors.append(message)
            elif not is_quiet:
                warn(message["text"])
        if errors:
            file = errors[0]["file"] and errors[0]["file"].removeprefix(self.root)
            kind = _ERRORS.get(reply.fields["outcome"], Error)
            raise kind("\n".join(own["text"] for own in errors), file, errors[0]["line"])
        if reply.fields["outcome"] == "internal":
            raise Error("The engine failed without saying why. This is a fault in mapita")


def _unlock() -> None:
    """The thread that held a lock is not in a forked Python."""
    for session in list(_sessions):
        session.lock = threading.RLock()


os.register_at_fork(after_in_child=_unlock)
