"""What can go wrong, and how it is told."""

import datetime as dt
import difflib
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

NO_DEFAULT_RISK = "a plug-in that reads a credit curve does not declare its exposure to default"
NO_CRIF = "a desk has P&L vectors, but no CRIF rows"
MOST_ROWS_LISTED = 1000  # for one kind of problem; the rest are counted
MOST_NAMED = 5  # trades in one warning
_MORE_ROWS = re.compile(r"and ([\d,]+) more such rows")


class Joined(str):
    """The name of a table that may come from several files, whose rows are numbered on through
    them."""

    def __init__(self, name: str) -> None:
        self.parts: list[tuple[int, str]] = []  # each file, after the rows before it

    def locate(self, row: int | None) -> tuple[str, int | None]:
        if row is None or not self.parts:
            return self.parts[0][1] if len(self.parts) == 1 else str(self), row
        before, file = next((part for part in reversed(self.parts) if part[0] < row), self.parts[0])
        return file, row - before


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input. Rows count as in a spreadsheet: a CSV header is row 1."""

    file: str
    message: str
    row: int | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.file, Joined):
            for name, value in zip(("file", "row"), self.file.locate(self.row), strict=True):
                object.__setattr__(self, name, value)

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row is not None else ""
        column = f", column {self.column}" if self.column is not None else ""
        return f"{self.file}{row}{column}: {self.message}"


@dataclass(frozen=True)
class Repeated(Problem):
    """A warning whose cause may touch many rows or files, and is still told in one line."""

    cause: str = ""
    count: int = 1
    unit: str = "rows"

    @classmethod
    def of(cls, one: Problem, cause: str, unit: str = "rows") -> "Repeated":
        return cls(one.file, one.message, one.row, one.column, cause, 1, unit)


@dataclass(frozen=True)
class OfTrades(Problem):
    """A finding that names the first few of its trades, in however many pieces they were read."""

    cause: str = ""
    names: tuple[str, ...] = ()
    count: int = 0
    remedy: str = ""

    @classmethod
    def of(cls, first: Problem, cause: str, ids: Iterable[str], remedy: str = "") -> "OfTrades":
        every = list(ids)
        shown = tuple(every[:MOST_NAMED])
        return cls(
            first.file, first.message, first.row, first.column, cause, shown, len(every), remedy
        )


class RiskgridError(Exception):
    """The base of every error that riskgrid raises on purpose."""


class InputError(RiskgridError):
    """The inputs are wrong; `problems` says where. Running again will not help."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refusal(
    file: object, message: str, row: int | None = None, column: str | None = None
) -> InputError:
    """An error with one problem. `file` may also be an argument's name."""
    return InputError([Problem(file if isinstance(file, str) else str(file), message, row, column)])


class PricingError(InputError):
    """A trade has no value today or in some scenario."""


class Failure(NamedTuple):
    """A trade that cannot be priced."""

    as_of: dt.date  # of its book, which may be yesterday's
    trade_id: str
    desk: str
    type: str
    plugin: str | None
    problem: Problem


class TradesFailed(PricingError):
    """With every one, however few of them are listed."""

    def __init__(self, failures: Iterable[Failure]) -> None:
        self.failures = sorted(failures, key=lambda own: (own.problem.file, own.problem.row or 0))
        problems = [own.problem for own in self.failures[:MOST_ROWS_LISTED]]
        if more := len(self.failures) - len(problems):
            problems.append(Problem(problems[-1].file, f"{more:,} more trades cannot be priced"))
        super().__init__(problems)
        self.args = (self.failures,)  # as pickle needs them


class Unsettled(InputError):
    """Nothing is wrong but what a setting could settle. `findings` are before they were merged."""

    def __init__(self, problems: Iterable[Problem], findings: list[Problem]) -> None:
        super().__init__(problems)
        self.findings = findings
        self.args = (self.problems, findings)  # as pickle needs them


class StoreError(RiskgridError):
    """A stored run is unfinished or damaged, or the store cannot be written."""


class ClusterError(RiskgridError):
    """The cluster failed. Running again resumes from the finished shards."""


class DeadlineError(RiskgridError):
    """The job's deadline passed. Running again resumes from the finished shards."""


class OutputError(RiskgridError):
    """A file or standard output cannot take what was computed, as when the disk is full."""


class Unseen(RiskgridError):
    """A worker lacks an input file, or has another under its name."""


@dataclass
class Findings:
    """Everything noticed while reading, so that one pass reports it all."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # Why capital may be too low, with the desks concerned; none stands for all in the model.
    omissions: dict[str, set[str]] = field(default_factory=dict)
    hints: list[Problem] = field(default_factory=list)  # told only beside an error in their row
    # Input that reads two ways, or has a term that is not priced. It is refused as an error is,
    # unless a stored run has accepted it already.
    unsettled: list[Problem] = field(default_factory=list)

    def omit(self, warning: Problem, cause: str, desks: Iterable[str] = ()) -> None:
        """Warn, and mark the capital of these desks incomplete."""
        self.warnings.append(warning)
        self.omissions.setdefault(cause, set()).update(desks)

    def hold(self, omissions: Mapping[str, Iterable[str]]) -> None:
        """Take over omissions that were told before."""
        for cause, desks in omissions.items():
            self.omissions.setdefault(cause, set()).update(desks)

    def sorted_omissions(self) -> dict[str, list[str]]:
        return {cause: sorted(desks) for cause, desks in sorted(self.omissions.items())}

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Let one unusable file end its own checks, and no others."""
        try:
            yield
        except InputError as error:
            self.errors += error.problems

    def add(self, others: "Findings") -> None:
        self.errors += others.errors
        self.warnings += others.warnings
        self.hints += others.hints
        self.unsettled += others.unsettled
        self.hold(others.omissions)

    def accept(self, is_accepted: Callable[[Problem], bool]) -> None:
        """Make mere warnings of these unsettled findings."""
        self.warnings += filter(is_accepted, self.unsettled)
        self.unsettled = [problem for problem in self.unsettled if not is_accepted(problem)]

    def told(self) -> list[Problem]:
        """The warnings, each cause once."""
        return _once_each(self.warnings)

    def raise_errors(self) -> None:
        faulty = {(error.file, error.column) for error in self.errors if error.column}
        further = (
            problem for problem in self.unsettled if (problem.file, problem.column) not in faulty
        )
        if not (errors := [*abridged(self.errors), *_once_each(further)]):
            return
        rows = {(error.file, error.row) for error in errors}
        hints = (hint for hint in self.hints if (hint.file, hint.row) in rows)
        problems = _in_order([*errors, *hints])
        raise InputError(problems) if self.errors else Unsettled(problems, self.unsettled)


def _once_each(problems: Iterable[Problem]) -> list[Problem]:
    merged: dict[object, Problem] = {}
    for problem in problems:
        key = problem.cause if isinstance(problem, Repeated | OfTrades) else problem
        merged[key] = _together(merged[key], problem) if key in merged else problem
    return [_in_words(problem) for problem in merged.values()]


def how_to_confirm(*names: object) -> str:
    """Return the end of a refusal of something that may, after all, be right."""
    entries = ", ".join(json.dumps(str(name), ensure_ascii=False) for name in names)
    return f"if it is right, give its table the setting confirmed = [{entries}]"


def more_rows(last: Problem, count: int) -> Problem:
    """Follows the last one listed of its kind."""
    return replace(last, message=f"and {count:,} more such rows")


def abridged(problems: Iterable[Problem]) -> list[Problem]:
    """In order, with the first rows of each kind and a count of the rest. Each piece of a file
    lists its own first rows, which together could be a million."""
    kept, seen, unlisted, last = [], Counter[object](), Counter[object](), {}
    kind = None
    for own in _in_order(problems):
        if counted := _MORE_ROWS.fullmatch(own.message):
            unlisted[kind] += int(counted[1].replace(",", ""))
            continue
        seen[kind := _kind(own)] += 1
        if seen[kind] <= MOST_ROWS_LISTED or own.row is None:
            kept.append(own)
            last[kind] = own
        else:
            unlisted[kind] += 1
    counts = {last[kind]: [more_rows(last[kind], count)] for kind, count in unlisted.items()}
    return [each for own in kept for each in (own, *counts.get(own, ()))]


def _in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda own: (own.file, own.row or 0))


def _kind(problem: Problem) -> object:
    """Its place and its words, less any cell, name or number among them."""
    words = re.sub(r"(?s)(?<!\w)'.*'", "", problem.message).split()
    return problem.file, problem.column, *(own for own in words if own.isalpha() and own.islower())


def _together(first: Problem, later: Problem) -> Problem:
    if isinstance(first, OfTrades) and isinstance(later, OfTrades):
        names = (first.names + later.names)[:MOST_NAMED]
        return replace(first, names=names, count=first.count + later.count)
    if isinstance(first, Repeated) and isinstance(later, Repeated):
        is_earlier = later.file == first.file and (later.row or 0) < (first.row or 0)
        return replace(later if is_earlier else first, count=first.count + later.count)
    return first


def _in_words(own: Problem) -> Problem:
    ending = ""
    if isinstance(own, OfTrades):
        more = own.count - len(own.names)
        ending = f": {', '.join(own.names)}" + f" and {more:,} more" * bool(more)
        ending += own.remedy and f"; {own.remedy}"
    elif isinstance(own, Repeated) and own.count > 1:
        ending = f" ({own.count:,} such {own.unit})"
    return Problem(own.file, own.message + ending, own.row, own.column)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    by_lower_case = {other.lower(): other for other in known}
    matches = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    match = nearest(name, known)
    return f"; did you mean {match}?" if match else ""
