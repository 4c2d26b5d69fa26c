"""Find the header among title rows, and name the columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from riskgrid.errors import InputError, Problem, did_you_mean
from riskgrid.tables.source import Reading

ROWS_SEARCHED, LONGEST_NAME = 60, 1000
# Nearly every table has one of these.
KEY_WORDS = {
    "tradeid",
    "desk",
    "date",
    "factor",
    "portfolioid",
    "index",
    "obligor",
    "calendar",
    "counterparty",
}
# A series is headed PREFIX/NAME. After these the name's case is the user's; after the rest, upper.
OWN_NAMES = ("EQ", "EQVOL", "DIV", "REPO", "CORR", "CS", "CSVOL", "CM", "CMVOL")
PREFIXES = (*OWN_NAMES, "IR", "XCCY", "INF", "FX", "IRVOL", "FXVOL")


@lru_cache(maxsize=2**12)
def squashed(name: str) -> str:
    """Without case, width, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).lower())


def has_key_word(cells: Iterable[str], reading: Reading) -> bool:
    wanted = KEY_WORDS | {squashed(name) for name in reading.settings.columns.values()}
    return any(squashed(cell) in wanted for cell in set(cells) if len(cell) < LONGEST_NAME)


def find_header(rows: Sequence[Sequence[str]], reading: Reading) -> int:
    """Its place: the first row that is as full as the table is wide. A title fills few cells."""
    if given := reading.settings.header_row:
        if given > len(rows):
            raise reading.refusal(f"has no row {given} for a header")
        return given - 1
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]
    widest = max(filled, default=0)
    if not widest:
        raise reading.refusal("is empty")
    named = [place for place, row in enumerate(rows) if has_key_word(row, reading)]
    fullest = max((filled[place] for place in named), default=0)
    if 2 * fullest > widest:
        return next(place for place in named if filled[place] == fullest)
    return next(place for place, count in enumerate(filled) if 2 * count > widest)


@lru_cache(maxsize=2**18)  # a history may name the same factors in a file a day
def column_name(text: str) -> str:
    """A factor's name in its usual case; any other in lower_snake_case."""
    text = unicodedata.normalize("NFKC", text).strip()
    kind, *parts = re.split(r"\s*/\s*", text)
    if parts and kind.upper() in PREFIXES:
        name = parts[0] if kind in OWN_NAMES else parts[0].upper()
        rest = (part.upper().replace("BP", "bp") for part in parts[1:])
        return "/".join([kind.upper(), name, *rest])
    return text if parts else re.sub(r"[\s-]+", "_", text.lower())


def column_names(header: Sequence[str], reading: Reading) -> list[str]:
    """With the job's mapping; a column that has a mapped name already gives way."""
    names, problems = [column_name(text) for text in header], []
    mapped: dict[int, str] = {}
    keys = [squashed(text) for text in header] if reading.settings.columns else []
    for ours, theirs in reading.settings.columns.items():
        exact = [place for place, text in enumerate(header) if text.strip() == theirs]
        fits = str.startswith if theirs.endswith("*") else str.__eq__
        places = exact or [place for place, key in enumerate(keys) if fits(key, squashed(theirs))]
        if len(places) == 1 and places[0] not in mapped:
            mapped[places[0]] = column_name(ours)
        elif places:
            problems.append(
                Problem(
                    reading.file,
                    "appears twice, in the file or in its setting columns",
                    column=theirs,
                )
            )
        elif (
            "value" not in {*names, *reading.settings.columns} or "/" not in ours
        ):  # else a name in a long history
            message = (
                "is missing, and the setting columns reads it as"
                f" {ours}{did_you_mean(theirs, header)}"
            )
            problems.append(Problem(reading.file, message, column=theirs))
    names = [
        mapped.get(place, f"source_{name}" if name in mapped.values() else name)
        for place, name in enumerate(names)
    ]
    counts = Counter(filter(None, names))
    problems += [
        Problem(reading.file, "appears twice", column=name)
        for name, count in counts.items()
        if count > 1
    ]
    if problems:
        raise InputError(problems)
    return names
