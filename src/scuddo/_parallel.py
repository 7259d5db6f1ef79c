"""Work spread over cores, with one BLAS thread each.

BLAS never splits a product, so results do not depend on the number of threads.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def single_threaded() -> AbstractContextManager[Any]:
    """Hold every BLAS and OpenMP library that is loaded by now to one thread."""
    limits: AbstractContextManager[Any] = threadpool_limits(1)
    return limits


def thread_map(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int
) -> Iterator[_Result]:
    """`map` on `threads` threads, in order. Only a few results are held at a time."""
    with single_threaded():
        if threads == 1:
            yield from map(function, items)
            return
        # OpenMP's limit belongs to the thread that sets it.
        pool = ThreadPoolExecutor(threads, initializer=lambda: threadpool_limits(1, "openmp"))
        pending: deque[Future[_Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
