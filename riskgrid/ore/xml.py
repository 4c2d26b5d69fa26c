"""XML that remembers what has been read of it, so that no term is passed over."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from lxml import etree

from riskgrid.errors import Problem, refusal
from riskgrid.ore.files import parsed_date, read_bounded

MOST_BYTES, MOST_DEPTH, MOST_ELEMENTS = 2**28, 64, 5_000_000
LONGEST_REASON = 400  # characters: a reason may quote an element's text
FLAGS = {
    **dict.fromkeys(("y", "yes", "true", "1"), True),
    **dict.fromkeys(("n", "no", "false", "0"), False),
}
Value = TypeVar("Value")


class NotCarried(Exception):
    """A term that has no exact equivalent, with the place where it is written."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


@dataclass(eq=False, slots=True)
class Element:
    """One of lxml's elements. Those reached from it share its record of what has been read."""

    node: Any
    file: str
    read: set[Any] = field(default_factory=set)
    exists: bool = True

    @property
    def tag(self) -> str:
        return self.node.tag.rpartition("}")[2]

    def attribute(self, name: str) -> str:
        return self.node.get(name, "").strip()

    def children(self) -> Iterator["Element"]:
        """Yield each child, with a record of its own."""
        return (Element(node, self.file) for node in self.node)

    def all(self, path: str) -> list["Element"]:
        nodes = [self.node]
        for tag in path.split("/"):
            nodes = [child for node in nodes for child in node.iterchildren("{*}" + tag)]
        return [Element(node, self.file, self.read) for node in nodes]

    def one(self, path: str) -> "Element":
        """Return the only element at `path`, or an empty one if there is none."""
        matches = self.all(path)
        if len(matches) > 1:
            matches[1].refuse("is given more than once")
        if matches:
            return matches[0]
        # It takes the line of the nearest element that is there.
        absent = etree.Element(path.rpartition("/")[2], line=str(self.line))
        return Element(absent, self.file, self.read, exists=False)

    @property
    def line(self) -> int:
        return self.node.sourceline if self.exists else int(self.node.get("line"))

    def text(self, default: str | None = None) -> str:
        """Return the element's text, which is required unless there is a default."""
        self.read.add(self.node)
        if text := (self.node.text or "").strip():
            return text
        return self.refuse("is missing") if default is None else default

    def number(self, default: float | None = None) -> float:
        text = self.text(None if default is None else str(default))
        try:
            value = float(text)
        except ValueError:
            self.refuse(f"'{text}' is not a number")
        return value if math.isfinite(value) else self.refuse("is not finite")

    def date(self) -> dt.date:
        return parsed_date(self.text()) or self.refuse(f"'{self.text()}' is not a date")

    def choice(self, meanings: Mapping[str, Value], default: str | None = None) -> Value:
        """Return the text's meaning. `meanings` are by their spellings in lower case."""
        text = self.text(default)
        if text.lower() not in meanings:
            self.refuse(f"{text} has no equivalent")
        return meanings[text.lower()]

    def flag(self, default: bool | None = None) -> bool:
        return self.choice(FLAGS, None if default is None else str(default))

    def must_be(self, value: bool) -> None:
        """Refuse a flag that is given, and is not `value`."""
        if self.flag(value) != value:
            self.refuse(f"{self.text()} has no equivalent")

    def ignore(self, *paths: str) -> None:
        """Take as read the elements at `paths`, and all within them. They bear on no value."""
        for path in paths:
            for element in self.all(path):
                self.read.update(element.node.iter())

    def unread(self) -> Iterator["Element"]:
        """Yield the elements within this one whose text nothing has read."""
        for node in self.node.iter():
            if node not in self.read and (node.text or "").strip():
                yield Element(node, self.file, self.read)

    def problem(self, why: str) -> Problem:
        if len(why) > LONGEST_REASON:
            why = f"{why[: LONGEST_REASON // 2]}...{why[-LONGEST_REASON // 2 :]}"
        return Problem(self.file, why, self.line, self.tag)

    def refuse(self, why: str) -> NoReturn:
        raise NotCarried(self.problem(why))


def read_xml(path: Path, root: str) -> Element:
    """Parse a file whose root is `root`. No entity is resolved, and a document type is refused."""
    data = read_bounded(path, MOST_BYTES)
    has_type = "has a document type, which is not read"
    too_deep = f"nests over {MOST_DEPTH} deep"
    if data.count(b"<") - data.count(b"</") > MOST_ELEMENTS:  # before they take any memory
        raise refusal(path, f"has over {MOST_ELEMENTS:,} elements; split it")
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        top = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        if b"<!DOCTYPE" in data:
            raise refusal(path, has_type) from None
        why = too_deep if "depth" in error.msg else f"is not XML: {error.msg[:LONGEST_REASON]}"
        raise refusal(path, why, error.lineno) from None
    if top.getroottree().docinfo.doctype:
        raise refusal(path, has_type)
    if deepest := top.xpath(f"({'/*' * (MOST_DEPTH + 1)})[1]"):
        raise refusal(path, too_deep, deepest[0].sourceline)
    element = Element(top, str(path))
    if element.tag != root:
        raise refusal(path, f"holds {element.tag}, not {root}", element.line)
    return element
