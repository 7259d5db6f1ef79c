"""Work spread over cores, with one BLAS thread each.

BLAS never splits a product, so results do not depend on the number of threads.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@lru_cache(maxsize=1)
def _pools(modules: int) -> Any:
    """Finding the loaded libraries is slow, so it is done again only after an import."""
    return ThreadpoolController()


def single_threaded() -> AbstractContextManager[Any]:
    """Hold every BLAS and OpenMP library that is loaded by now to one thread."""
    limits: AbstractContextManager[Any] = _pools(len(sys.modules)).limit(limits=1)
    return limits


def one_openmp_thread() -> AbstractContextManager[Any]:
    """Hold scikit-learn to one thread, as its sums and ties depend on how many it has.

    OpenMP's limit holds for the calling thread alone, so a worker has to set its own.
    """
    limits: AbstractContextManager[Any] = (
        _pools(len(sys.modules)).select(user_api="openmp").limit(limits=1)
    )
    return limits


def thread_map(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int
) -> Iterator[_Result]:
    """`map` on `threads` threads, in order. Only a few results are held at a time."""
    with single_threaded():
        if threads == 1:
            yield from map(function, items)
            return
        pool = ThreadPoolExecutor(threads)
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


def together(
    first: Callable[[], _Item], second: Callable[[], _Result], threads: int
) -> tuple[_Item, _Result]:
    """The results of both. With a thread to spare, the second works beside the first."""
    if threads == 1:
        return first(), second()
    with single_threaded(), ThreadPoolExecutor(1) as pool:
        pending = pool.submit(second)
        return first(), pending.result()


def ahead(items: Iterator[_Item], most: int) -> Iterator[_Item]:
    """The same items, of which another thread has up to `most` ready."""
    pool = ThreadPoolExecutor(1)
    try:
        pending = deque(pool.submit(list, islice(items, 1)) for _ in range(most))
        while results := pending.popleft().result():
            pending.append(pool.submit(list, islice(items, 1)))
            yield results[0]
    finally:
        pool.shutdown(cancel_futures=True)
