"""XML as a tree that remembers what has been read of it, so that no term is passed over."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn, TypeVar
from xml.parsers import expat

from riskgrid.errors import refusal

MOST_BYTES, MOST_DEPTH, MOST_ELEMENTS = 2**28, 64, 5_000_000
FLAGS = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(
    ("n", "no", "false", "0"), False
)
Value = TypeVar("Value")


class NotCarried(Exception):
    """Arguments: the element, and why."""


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    line: int
    attributes: Mapping[str, str] = field(default_factory=dict)
    children: list["Element"] = field(default_factory=list)
    content: str = ""
    is_read: bool = False

    def all(self, path: str) -> list["Element"]:
        tag, _, rest = path.partition("/")
        found = [own for own in self.children if own.tag == tag]
        return [each for own in found for each in own.all(rest)] if rest else found

    def one(self, path: str) -> "Element":
        """An empty one, if there is none."""
        first, *others = self.all(path) or [Element(path.rpartition("/")[2], self.line)]
        return others[0].refuse("is given more than once") if others else first

    def text(self, default: str | None = None) -> str:
        """Without a default, it is required."""
        self.is_read = True
        return self.content.strip() or (self.refuse("is missing") if default is None else default)

    def number(self, default: float | None = None) -> float:
        text = self.text(None if default is None else str(default))
        try:
            return value if math.isfinite(value := float(text)) else self.refuse("is not finite")
        except ValueError:
            return self.refuse(f"'{text}' is not a number")

    def count(self, default: int) -> int:
        return (
            int(value) if (value := self.number(default)) % 1 == 0 else self.refuse("is not whole")
        )

    def date(self) -> dt.date:
        return parsed_date(self.text()) or self.refuse(f"'{self.text()}' is not a date")

    def choice(self, meanings: Mapping[str, Value], default: str | None = None) -> Value:
        """`meanings` are by their spellings in lower case."""
        text = self.text(default)
        return (
            meanings[text.lower()]
            if text.lower() in meanings
            else self.refuse(f"{text} has no equivalent")
        )

    def flag(self, default: bool | None = None) -> bool:
        return self.choice(FLAGS, None if default is None else str(default))

    def must_be(self, value: bool) -> None:
        self.choice({word: own for word, own in FLAGS.items() if own == value}, str(value))

    def ignore(self, *paths: str) -> None:
        """These bear on no value."""
        for own in (own for path in paths for own in self.all(path)):
            own.is_read = True

    def unread(self) -> Iterator["Element"]:
        if not self.is_read:
            yield from [self] * bool(self.content.strip())
            yield from (each for own in self.children for each in own.unread())

    def refuse(self, why: str) -> NoReturn:
        raise NotCarried(self, why)


def parsed_date(text: str) -> dt.date | None:
    for form in ("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%Y/%m/%d", "%d-%m-%Y", "%d.%m.%Y", "%Y.%m.%d"):
        try:
            return dt.datetime.strptime(text, form).date() if len(text) >= 8 else None
        except ValueError:
            continue
    return None


def read_xml(path: Path, root: str) -> Element:
    """A document type is refused, and with it every entity of the file's own."""
    parser, open_elements, count = expat.ParserCreate(), [Element("", 0)], 0

    def refuse(why: str) -> NoReturn:
        raise refusal(path, why, parser.CurrentLineNumber)

    def begin(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if len(open_elements) > MOST_DEPTH or (count := count + 1) > MOST_ELEMENTS:
            refuse(f"nests over {MOST_DEPTH} deep, or has over {MOST_ELEMENTS:,} elements")
        open_elements[-1].children.append(own := Element(tag, parser.CurrentLineNumber, attributes))
        open_elements.append(own)

    def add_text(text: str) -> None:
        if (own := open_elements[-1]).content or not text.isspace():
            own.content += text

    parser.buffer_text, parser.buffer_size = True, 2**20
    parser.StartDoctypeDeclHandler = lambda *_: refuse("has a document type, which is not read")
    parser.StartElementHandler, parser.CharacterDataHandler = begin, add_text
    parser.EndElementHandler = lambda tag: open_elements.pop()
    try:
        with path.open("rb") as stream:
            if path.stat().st_size > MOST_BYTES:
                raise refusal(path, f"is over {MOST_BYTES >> 20} MB; split it")
            parser.Parse(stream.read(MOST_BYTES), True)
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise refusal(path, f"is not XML: {error}", parser.CurrentLineNumber) from None
    if (found := open_elements[0].children[0]).tag != root:
        raise refusal(path, f"holds {found.tag}, not {root}", found.line)
    return found
