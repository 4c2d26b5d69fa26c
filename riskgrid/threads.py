"""Work on several threads, for calls that wait for a store."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

AT_ONCE = 16  # requests to a bucket, whose latency would otherwise add up
_BLAS = threading.RLock()  # the limit is the whole process's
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


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The bits of a matrix product depend on the number of threads, and so on the machine."""
    with _BLAS, threadpool_limits(1, "blas"):
        yield
