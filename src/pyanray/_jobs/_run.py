"""Independent jobs, in this process or on any `concurrent.futures.Executor`."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import TypeVar

from pyanray.errors import InputError

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_IN_FLIGHT = 64  # jobs, so that a whole catalogue is never copied at once


def run_jobs(
    function: Callable[[_Job], _Result], jobs: Iterable[_Job], executor: Executor | None
) -> Iterator[_Result]:
    """The results, in the order of the jobs. The function and the jobs must be picklable."""
    if executor is None:
        yield from map(function, jobs)
        return
    if not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    pending: deque[Future[_Result]] = deque()
    try:
        for job in jobs:
            pending.append(executor.submit(function, job))
            while pending and (pending[0].done() or len(pending) >= _IN_FLIGHT):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
