"""A model's source, and an engine that has it loaded whenever one is needed."""

import os
import sys
import threading
import warnings
import weakref
from typing import Any

from ._engine import Engine, Message, Reply
from ._errors import Error, ImpossibleEvidence, LimitReached, ModelWarning
from ._source import Source, read

_ERRORS = {"impossible": ImpossibleEvidence, "stopped": LimitReached}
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
            sources = [[self.root + path, engine.folder + path] for path in self.source.main]
            options = {} if limit is None else {"depth_limit": limit}
            reply = engine.ask(Message({"kind": "load", "sources": sources, "options": options}))
            _check(reply, is_quiet=not is_in_place)
        except BaseException:
            engine.close()
            raise
        self._engine = engine
        return list(reply.fields["files"])

    def close(self) -> None:
        with self.lock:
            if self._engine is not None:
                self._engine.close()

    def ask(self, message: Message, is_quiet: bool = False) -> Reply:
        with self.lock:
            reply = self.start().ask(message, may_finish=message.fields["kind"] == "learn")
        _check(reply, is_quiet)
        return reply

    def fetch(self, kind: str, **fields: Any) -> dict[str, Any]:
        return self.ask(Message({"kind": kind, **fields})).fields

    def known_columns(self, names: list[str]) -> list[bool]:
        return list(self.fetch("columns", names=names)["known"])


def _check(reply: Reply, is_quiet: bool) -> None:
    errors = [message for message in reply.fields["messages"] if message["level"] == "error"]
    for message in reply.fields["messages"]:
        if message["level"] == "warning" and not is_quiet:
            warn(message["text"])
    if errors:
        kind = _ERRORS.get(reply.fields["outcome"], Error)
        raise kind("\n".join(error["text"] for error in errors), errors[0]["file"], errors[0]["line"])
    if reply.fields["outcome"] == "internal":
        raise Error("The engine failed without saying why. This is a fault in mapita")


def _unlock() -> None:
    """The thread that held a lock is not in a forked Python."""
    for session in list(_sessions):
        session.lock = threading.RLock()


os.register_at_fork(after_in_child=_unlock)
