"""The one engine process, and calls to it. apps/python/channel.ts describes the messages."""

import atexit
import contextlib
import datetime
import io
import json
import os
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, cast

import pyarrow as pa

from ._errors import EmberlineError, EmberlineWarning
from ._node import node_command
from ._progress import Progress

Json = dict[str, Any]

# How long an interrupted engine gets to record its run as cancelled. Outputs are committed last, so a kill spoils none.
_GRACE_SECONDS = 3
_PIPE_BYTES = 2**20
# A table with fewer cells is encoded in memory first. A larger one is written to the pipe from its own buffers.
_BUFFERED_CELLS = 100_000


class Engine:
    """A running engine. It answers one call at a time."""

    def __init__(self) -> None:
        # In a group of its own, the engine does not get the terminal's Ctrl-C, which is Python's to handle.
        self._process = subprocess.Popen(
            node_command("apps/python/main.js"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._requests = cast("io.BufferedWriter", self._process.stdin)
        self._replies = cast("io.BufferedReader", self._process.stdout)
        if sys.platform == "linux":
            import fcntl

            for pipe in (self._requests, self._replies):
                with contextlib.suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        #: The keys of the models that it has open.
        self.models: set[int] = set()
        #: The keys of models that Python no longer refers to. They are closed with the next call.
        self.unused_models: deque[int] = deque()
        self.warnings: list[str] = []

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        name: str,
        arguments: Mapping[str, Any],
        payloads: Sequence[Any] = (),
        on_progress: Callable[[Progress], None] | None = None,
    ) -> tuple[Any, list[bytes]]:
        """Gives the call's result and payloads. Each payload that is sent is bytes or an Arrow table."""
        closed = [self.unused_models.popleft() for _ in range(len(self.unused_models))]
        self.models.difference_update(closed)
        sized = [_with_size(payload) for payload in payloads]
        header = _encode({"call": name, "arguments": arguments, "close": closed, "sizes": [size for _, size in sized]})
        try:
            self._send(header, [payload for payload, _ in sized])
            reply, received = self._await_reply(on_progress)
        except (BrokenPipeError, EOFError):
            self.stop()
            raise EmberlineError(
                "UNAVAILABLE",
                f"The engine's process ended unexpectedly, with status {self._process.returncode}. If memory ran out, "
                "give the data as a path, which is read in parts. The next call starts a new engine.",
            ) from None
        except BaseException:
            # Ctrl-C may come in the middle of a message, so this engine cannot be used again.
            self.stop()
            raise
        if "error" in reply:
            raise EmberlineError(reply["error"]["code"], reply["error"]["message"])
        return reply.get("result"), received

    def call_here(
        self,
        name: str,
        arguments: Mapping[str, Any],
        payloads: Sequence[Any] = (),
        on_progress: Callable[[Progress], None] | None = None,
    ) -> tuple[Any, list[bytes]]:
        """As `call`, with Python's working folder and environment as they are now, for a call that reads files."""
        self.call("enter", {"folder": os.getcwd(), "environment": dict(os.environ)})
        return self.call(name, arguments, payloads, on_progress)

    def stop(self) -> None:
        """The engine cancels its work and exits when its input ends."""
        self.close_pipes()
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE_SECONDS)
        finally:
            self._process.kill()
            self._process.wait()

    def close_pipes(self) -> None:
        # Closing the raw files drops a half-written message, and takes no lock that a fork may have copied.
        self._requests.raw.close()
        self._replies.raw.close()

    def _send(self, header: bytes, payloads: list[Any]) -> None:
        self._requests.write(len(header).to_bytes(4, "little") + header)
        for payload in payloads:
            if isinstance(payload, pa.Table):
                _write_table(payload, self._requests)
            else:
                self._requests.write(payload)
        self._requests.flush()

    def _await_reply(self, on_progress: Callable[[Progress], None] | None) -> tuple[Json, list[bytes]]:
        while True:
            message = json.loads(self._read(int.from_bytes(self._read(4), "little")))
            payloads = [self._read(size) for size in message["sizes"]]
            if "warning" in message:
                self.warnings.append(message["warning"])
            elif "progress" not in message:
                return message, payloads
            elif on_progress:
                on_progress(Progress(*(message["progress"].get(field) for field in Progress._fields)))

    def _read(self, size: int) -> bytes:
        data = self._replies.read(size)
        if len(data) < size:
            raise EOFError
        return data


def _write_table(table: pa.Table, sink: Any) -> None:
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)


def _with_size(payload: Any) -> tuple[Any, int]:
    if not isinstance(payload, pa.Table):
        return payload, len(payload)
    is_small = payload.num_rows * payload.num_columns < _BUFFERED_CELLS
    sink = pa.BufferOutputStream() if is_small else pa.MockOutputStream()
    _write_table(payload, sink)
    size = sink.tell() if is_small else sink.size()
    return (sink.getvalue() if is_small else payload), size


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r} is not a number, text, a list or a dict")


def _encode(message: Any) -> bytes:
    try:
        return json.dumps(message, default=_plain, allow_nan=False).encode()
    except (TypeError, ValueError) as error:
        raise EmberlineError("BAD_CALL", f"A setting cannot be sent to the engine: {error}.") from None


def to_json(value: Any) -> str:
    return _encode(value).decode()


_lock = threading.RLock()
_running: Engine | None = None


@contextlib.contextmanager
def engine() -> Iterator[Engine]:
    """Lends the engine to one thread, starting it if need be, and then issues the warnings that it gave."""
    global _running
    messages: list[str] = []
    try:
        with _lock:
            if _running is None or not _running.is_running:
                _running = Engine()
            _running.warnings = messages
            yield _running
    finally:
        for message in dict.fromkeys(messages):
            warnings.warn(message, EmberlineWarning, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """The `stacklevel` of the first frame outside this package, so that a warning points at the user's line."""
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in ("emberline", "contextlib"):
        depth, frame = depth + 1, frame.f_back
    return depth


@atexit.register
def _stop_engine() -> None:
    if _running is not None:
        _running.stop()


def _leave_engine_to_parent() -> None:
    """A forked process starts an engine of its own, since two processes cannot share the pipes."""
    global _lock, _running
    if _running is not None:
        _running.close_pipes()
    _lock, _running = threading.RLock(), None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_engine_to_parent)
