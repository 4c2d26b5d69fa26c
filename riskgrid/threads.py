"""Work on several threads, for calls that wait for a store or spend their time in Polars."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

AT_ONCE = 16  # requests to a bucket, whose latency would otherwise add up
COMPUTING_AT_ONCE = 3  # each holds its own tables in memory
Item = TypeVar("Item")
Result = TypeVar("Result")


def each(
    function: Callable[[Item], Result], items: Iterable[Item], at_once: int = AT_ONCE
) -> Iterator[Result]:
    """`map`, with a few calls under way at once and no more than those in memory."""
    with ThreadPoolExecutor(at_once) as threads:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(threads.submit(function, item))
            if len(pending) > at_once:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def largest_first(function: Callable[[Item], Result], parts: Mapping[Item, Sized]) -> list[Result]:
    """The results for the keys of `parts`, in their order. No long call is left for last."""
    with ThreadPoolExecutor(COMPUTING_AT_ONCE) as threads:
        begun = sorted(parts, key=lambda item: -len(parts[item]))
        calls = {item: threads.submit(function, item) for item in begun}
        return [calls[item].result() for item in parts]
