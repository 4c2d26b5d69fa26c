"""Standard output, whose failure is told apart from a fault in riskgrid."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from riskgrid.errors import OutputError


class ReaderGone(OutputError):
    """The program at the other end of the pipe, such as `head`, wants no more."""


class GuardedOutput:
    """Stands in for `sys.stdout`, and raises OutputError where that would raise an OSError."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._guarded(self._stream.write, text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            kind = ReaderGone if isinstance(error, BrokenPipeError) else OutputError
            raise kind(f"cannot write to standard output: {error.strerror}") from None


@contextmanager
def guarded_output() -> Iterator[None]:
    """Guard `sys.stdout` meanwhile. What could not be written by then is dropped."""
    with Path(os.devnull).open("w") as nowhere:
        stream = sys.stdout or nowhere  # it is None if it was closed
        sys.stdout = GuardedOutput(stream)
        try:
            yield
        finally:
            sys.stdout = sys.__stdout__
            try:
                stream.flush()
            except OSError:  # Python would try again on its way out, and change the status
                os.dup2(nowhere.fileno(), stream.fileno())
