"""The Prolog process that holds one model. src/ffi/serving.rs is the other end."""

import contextlib
import json
import os
import select
import shutil
import signal
import struct
import subprocess
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from . import _bundle
from ._errors import Error

_LENGTHS = struct.Struct("QQ")
_running: "weakref.WeakSet[Engine]" = weakref.WeakSet()


class Message(NamedTuple):
    fields: Mapping[str, Any]
    data: bytes = b""
    labels: Any = ()
    """What the user calls each row of the cases in `data`."""


class Reply(NamedTuple):
    fields: dict[str, Any]
    data: bytearray


def _encoded(fields: Mapping[str, Any]) -> bytes:
    try:
        return json.dumps(fields, ensure_ascii=False, allow_nan=False).encode()
    except UnicodeError as cause:
        raise Error(f"A name or a cell is not valid Unicode: {cause}") from None


def _end(process: "subprocess.Popen[bytes]", pipes: Sequence[int], folder: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
        process.kill()
        process.wait()
    for pipe in pipes:
        with contextlib.suppress(OSError):
            os.close(pipe)


class Engine:
    """It ends when it is closed or collected, and by itself when Python is gone."""

    def __init__(self) -> None:
        goal = "use_module(library(mapita/command/serving), []), mapita_serving:serve"
        self.folder = os.path.realpath(tempfile.mkdtemp(prefix="mapita-"))
        """For the files of the model. It goes with the engine."""
        self.released: list[int] = []
        """The held requests that the next message lets go of."""
        (lifeline, alive), (requests, self._requests), (self._replies, replies) = (
            os.pipe() for _ in range(3)
        )
        ours = [alive, self._requests, self._replies]
        try:
            # In a session of its own, a terminal's Ctrl-C reaches only Python.
            self._process = subprocess.Popen(
                [*_bundle.command(goal), "--", "channel:", str(requests), str(replies), self.folder],
                stdin=lifeline,
                stdout=2,
                pass_fds=[requests, replies],
                env=_bundle.environment(),
                start_new_session=True,
            )
        except OSError as cause:
            os.rmdir(self.folder)
            for pipe in ours:
                os.close(pipe)
            raise Error(f"The engine could not be started: {cause}") from None
        finally:
            for pipe in (lifeline, requests, replies):
                os.close(pipe)
        self._received, self._poll = bytearray(), select.poll()
        self._poll.register(self._replies, select.POLLIN)
        self.close = weakref.finalize(self, _end, self._process, ours, self.folder, os.getpid())
        _running.add(self)

    def is_ready(self) -> bool:
        return self.close.alive and self._process.poll() is None

    def ask(self, message: Message, may_finish: bool = False) -> Reply:
        """On Ctrl-C the engine ends, unless it `may_finish` with what it has."""
        released = self.released[:]
        text = _encoded({**message.fields, "release": released})
        del self.released[: len(released)]
        try:
            self._send(text, message.data)
            try:
                return self._reply(message)
            except KeyboardInterrupt as interrupt:
                if not may_finish:
                    raise
                self._process.send_signal(signal.SIGINT)
                with contextlib.suppress(EOFError):
                    if (reply := self._reply(message)).fields["outcome"] == "optimal":
                        return reply
                raise interrupt
        except BaseException as cause:
            raise self._failure(cause) from None

    def ask_directly(self, question: bytes) -> bytearray:
        """The packed row of one case of a held request, or nothing if that takes more than its circuit."""
        try:
            self._send(b"", question)
            return self._receive()[1]
        except BaseException as cause:
            raise self._failure(cause) from None

    def _failure(self, cause: BaseException) -> BaseException:
        self.close()
        if not isinstance(cause, BrokenPipeError | EOFError):
            return cause
        return Error(
            f"The engine died, with code {self._process.returncode}. The next question starts it again"
        )

    def _send(self, text: bytes, data: bytes) -> None:
        rest = memoryview(_LENGTHS.pack(len(text), len(data)) + text + data)
        while rest:
            rest = rest[os.write(self._requests, rest) :]

    def _receive(self) -> tuple[bytearray, bytearray]:
        received, start = self._received, _LENGTHS.size
        while len(received) < start or len(received) < start + sum(_LENGTHS.unpack_from(received)):
            # polars makes a blocked read go on after Ctrl-C, and a signal may reach another thread.
            while not self._poll.poll(200):
                pass
            chunk = os.read(self._replies, 1 << 16)
            if not chunk:
                raise EOFError
            received += chunk
        # The engine sends one message, and then waits for ours.
        self._received, middle = bytearray(), start + _LENGTHS.unpack_from(received)[0]
        text = received[start:middle]
        del received[:middle]
        return text, received

    def _reply(self, message: Message) -> Reply:
        while True:
            text, data = self._receive()
            fields = json.loads(text)
            if "outcome" in fields:
                return Reply(fields, data)
            labels = [
                str(message.labels[row - 1]).encode(errors="replace").decode() for row in fields["rows"]
            ]
            self._send(_encoded({"labels": labels}), b"")


def _leave_to_parent() -> None:
    """A forked Python must neither talk to its parent's engines nor keep them alive."""
    for engine in list(_running):
        engine.close()


os.register_at_fork(after_in_child=_leave_to_parent)
