"""`--scheduler`: a Dask cluster as an executor."""

import importlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from pyanray.errors import InputError

_PATIENCE = 15  # s, to connect, and then for a first worker


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        dask = importlib.import_module("distributed")
    except ModuleNotFoundError:
        raise InputError('--scheduler needs Dask: pip install "pyanray[dask]"') from None
    try:
        client = dask.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address!r}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"the Dask cluster at {address!r} has no workers") from None
        yield client.get_executor(pure=False)
