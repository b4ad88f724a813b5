"""`--scheduler`: a Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import metadata

from pyanray._extras import optional
from pyanray.errors import InputError

_PATIENCE = 15  # s, to connect, and then for a first worker


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    dask = optional("distributed", "--scheduler")
    try:
        client = dask.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address!r}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"the Dask cluster at {address!r} has no workers") from None
        here = metadata.version("pyanray")
        for worker, there in client.run(metadata.version, "pyanray", on_error="return").items():
            if there != here:
                has = f"pyanray {there}" if isinstance(there, str) else "no pyanray"
                raise InputError(f"the Dask worker at {worker} has {has}; it needs {here}")
        yield client.get_executor(pure=False)
