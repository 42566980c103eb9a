"""Standard output and standard error that may be full, closed, or short of symbols."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from milacnet.base.errors import RunError
from milacnet.cli.output import SPELL_OUT


class GuardedStream:
    """A stream that notes a failure to write, and raises `RunError` for it if it is `vital`.

    An `OSError` would not do: Typer and Rich turn a broken pipe into exit status 1.
    """

    def __init__(self, stream: TextIO | None, vital: bool) -> None:
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            stream.reconfigure(errors=SPELL_OUT)
        self._closed = stream is None or stream.closed
        self._stream = io.StringIO() if stream is None or self._closed else stream
        self._vital = vital
        self.failed = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._watched():
            self._stream.write(text)
            if text and self._closed:
                raise OSError("it is closed")
        return len(text)

    def flush(self) -> None:
        with self._watched():
            self._stream.flush()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failed = True
            # Python would fail once more on what is left in the buffer, as it exits.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._vital:
                closed = isinstance(error, BrokenPipeError)
                cause = "its pipe is closed" if closed else error.strerror or error
                raise RunError(
                    f"Cannot write to standard output: {cause}. Any files written are whole. "
                    "If this was milacnet sweep, it resumes when you run it again without --force."
                ) from None


@contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard both streams, and give standard error, whose failure does not stop the work."""
    _fill_closed_descriptors()
    earlier = sys.stdout, sys.stderr
    results, messages = GuardedStream(sys.stdout, True), GuardedStream(sys.stderr, False)
    sys.stdout, sys.stderr = results, messages
    try:
        yield messages
    finally:
        with suppress(RunError):  # Output is left only if the command has failed, and said so.
            results.flush()
        messages.flush()
        sys.stdout, sys.stderr = earlier


def _fill_closed_descriptors() -> None:
    """Otherwise the next file opened would take a closed stream's number, and receive its text."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
