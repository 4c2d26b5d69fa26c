"""Values that one task leaves for others, so that they never pass through the client.

They are pickled. A handle carries its value's SHA-256 and travels with the tasks, so nothing
that someone else has put in the store is ever unpickled.
"""

import io
import pickle
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import polars as pl

from riskgrid.errors import StoreError
from riskgrid.provenance import sha256
from riskgrid.store.place import Place

Key = TypeVar("Key")
Value = TypeVar("Value")
FEWEST_COMPRESSED = 500  # rows


class Span(NamedTuple):
    """Some bytes of a file."""

    file: Place
    start: int
    stop: int
    sha256: str

    def read(self) -> bytes:
        try:
            if sha256(data := self.file.read(self.start, self.stop)) == self.sha256:
                return data
        except FileNotFoundError:
            if not (folder := self.file.parent).exists():
                raise StoreError(
                    f"a worker cannot see {folder}; use a shared disk, or S3"
                ) from None
        raise StoreError(f"{self.file} is missing or damaged; run again")


@dataclass(frozen=True)
class Saved(Generic[Value]):
    span: Span

    def get(self) -> Value:
        return pickle.loads(self.span.read())


@dataclass(frozen=True, eq=False)
class InMemory(Generic[Value]):
    value: Value

    def get(self) -> Value:
        return self.value


Handle = Saved[Value] | InMemory[Value]


class Fetched(Mapping[Key, Value]):
    """Each value is read when it is asked for, and is not remembered."""

    def __init__(self, handles: Mapping[Key, Handle[Value]]) -> None:
        self.handles = handles

    @classmethod
    def joined(cls, parts: Iterable["Fetched[Key, Value]"]) -> "Fetched[Key, Value]":
        return cls({key: handle for own in parts for key, handle in own.handles.items()})

    def __getitem__(self, key: Key) -> Value:
        return self.handles[key].get()

    def __contains__(self, key: object) -> bool:
        return key in self.handles

    def __iter__(self) -> Iterator[Key]:
        return iter(self.handles)

    def __len__(self) -> int:
        return len(self.handles)


@dataclass(frozen=True)
class Exchange:
    folder: Place | None = None  # or else values stay in memory, for tasks in this process

    def put(self, value: Value) -> Handle[Value]:
        return self.put_each({0: value}).handles[0]

    def put_each(self, values: Mapping[Key, Value]) -> Fetched[Key, Value]:
        """In one file, from which each can be read alone."""
        if self.folder is None:
            return Fetched({key: InMemory(value) for key, value in values.items()})
        spans = self.write([pickled(value) for value in values.values()])
        return Fetched({key: Saved(span) for key, span in zip(values, spans, strict=True)})

    def write(self, parts: list[bytes]) -> list[Span]:
        assert self.folder
        file, spans, start = self.folder / uuid.uuid4().hex, [], 0
        for part in parts:
            spans.append(Span(file, start, start := start + len(part), sha256(part)))
        if parts:
            file.write(b"".join(parts))
        return spans


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """A table takes 16 bytes for each cell of text, even an empty one. Compressing those is
        quicker than hashing and writing them."""
        if type(value) is not pl.DataFrame or len(value) < FEWEST_COMPRESSED or not value.width:
            return NotImplemented
        buffer = io.BytesIO()
        value.write_ipc_stream(buffer, compression="lz4")
        return pl.read_ipc_stream, (buffer.getvalue(),)


def pickled(value: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()
