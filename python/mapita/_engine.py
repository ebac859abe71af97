"""The Prolog process that holds one model. prolog/mapita/command/serving.pl is the other end."""

import contextlib
import json
import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from . import _bundle
from ._errors import Error

Argument = str | int | float | Sequence["Argument"]

_SPECIAL = re.compile(r"[^ !#-\[\]-~]")
_running: "weakref.WeakSet[Engine]" = weakref.WeakSet()


class Reply(NamedTuple):
    results: list[Any]
    fields: dict[str, Any]


def _term(argument: Argument) -> str:
    """Only strings, numbers and lists are ever written, so no text can become a goal."""
    if isinstance(argument, str):
        try:
            argument.encode()
        except UnicodeError:
            raise Error(f"{argument!r} is not valid Unicode") from None
        return '"' + _SPECIAL.sub(lambda found: f"\\x{ord(found[0]):x}\\", argument) + '"'
    if isinstance(argument, int):
        return str(argument)
    if isinstance(argument, float):
        if not math.isfinite(argument):
            raise Error(f"{argument} is not a finite number")
        return f"{argument if abs(argument) > 1e-307 else 0:.17e}"
    return "[" + ",".join(map(_term, argument)) + "]"


def request(name: str, *arguments: Argument) -> bytes:
    return (name + (f"({','.join(map(_term, arguments))})" if arguments else "") + ".\n").encode()


def _end(process: "subprocess.Popen[bytes]", folder: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
        process.kill()
        process.wait()
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            if pipe is not None:
                pipe.close()


class Engine:
    """It ends when it is closed or collected, and by itself when Python is gone."""

    def __init__(self) -> None:
        goal = "use_module(library(mapita/command/serving), []), mapita_serving:serve"
        self.folder = os.path.realpath(tempfile.mkdtemp(prefix="mapita-"))
        """For the files of the model. It goes with the engine."""
        try:
            # In a session of its own, a terminal's Ctrl-C reaches only Python.
            self._process = subprocess.Popen(
                [*_bundle.command(goal), "--", "folder:", self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env=_bundle.environment(),
                start_new_session=True,
            )
        except OSError as cause:
            os.rmdir(self.folder)
            raise Error(f"The engine could not be started: {cause}") from None
        assert self._process.stdin is not None and self._process.stdout is not None
        self._requests, self._replies = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._received = bytearray()
        self.close = weakref.finalize(self, _end, self._process, self.folder, os.getpid())
        _running.add(self)

    def is_ready(self) -> bool:
        return self.close.alive and self._process.poll() is None

    def ask(self, text: bytes, may_finish: bool = False) -> Reply:
        """On Ctrl-C the engine ends, unless it `may_finish` with what it has."""
        try:
            while text:
                text = text[os.write(self._requests, text) :]
            try:
                return self._reply()
            except KeyboardInterrupt as interrupt:
                if not may_finish:
                    raise
                self._process.send_signal(signal.SIGINT)
                with contextlib.suppress(EOFError):
                    reply = self._reply()
                    if reply.results:
                        return reply
                raise interrupt
        except BaseException as cause:
            self.close()
            if isinstance(cause, BrokenPipeError | EOFError):
                code = self._process.returncode
                raise Error(f"The engine died, with code {code}. The next question starts it again") from None
            raise

    def _reply(self) -> Reply:
        received = self._received
        while not received.endswith(b"\n") or received[received.rfind(b"\n", 0, -1) + 1] != ord("!"):
            chunk = os.read(self._replies, 1 << 16)
            if not chunk:
                raise EOFError
            received += chunk
        *lines, last = received.splitlines()
        received.clear()
        # A program's own child process may print here too.
        results = [json.loads(line) for line in lines[-1:] if line.startswith(b"{")]
        return Reply(results, json.loads(last[1:]))


def _leave_to_parent() -> None:
    """A forked Python must neither talk to its parent's engines nor keep them alive."""
    for engine in list(_running):
        engine.close()


os.register_at_fork(after_in_child=_leave_to_parent)
