"""Finished chunks on disk, from which an interrupted run goes on."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from pyanray._jobs._rows import flattened, rebuilt
from pyanray._jobs._run import run_jobs
from pyanray.errors import InputError

_SUFFIX = ".pyanray-chunk"

_Job = TypeVar("_Job")
_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Checkpoint:
    """With no folder it keeps nothing. A chunk is used only with the same input and version."""

    folder: Path | None = None
    key: str = ""

    @classmethod
    def of(cls, inputs: Iterable[object], folder: str | PathLike[str] | None) -> Self:
        """Arrays among the inputs count by their bytes, and the rest by their `repr`."""
        if folder is None:
            return cls()
        digest = hashlib.sha256(metadata.version("pyanray").encode())
        for part in inputs:
            is_array = isinstance(part, np.ndarray)
            digest.update(np.ascontiguousarray(part).data if is_array else repr(part).encode())
        return cls(Path(folder), digest.hexdigest()[:16])

    def run(
        self,
        function: Callable[[_Job], _Record],
        kind: type[_Record],
        names: Sequence[str],
        job_for: Callable[[int], _Job],
        executor: Executor | None,
    ) -> Iterator[_Record]:
        """The result of each named job in turn: from the disk if it is there, and else kept."""
        is_saved = [self._has(name) for name in names]
        jobs = (job_for(number) for number, saved in enumerate(is_saved) if not saved)
        results = run_jobs(function, jobs, executor)
        for name, saved in zip(names, is_saved, strict=True):
            result = self._load(name, kind) if saved else next(results)
            if not saved and len(names) > 1:
                self._save(name, result)
            yield result

    def _has(self, name: str) -> bool:
        """One that was damaged, as by a loss of power, is simply done again."""
        if self.folder is None:
            return False
        try:
            with zipfile.ZipFile(self._path(name)) as archive:
                return archive.testzip() is None
        except (OSError, EOFError, zipfile.BadZipFile):
            return False

    def _load(self, name: str, kind: type[_Record]) -> _Record:
        with np.load(self._path(name), allow_pickle=False) as arrays:
            record: _Record = rebuilt(kind, arrays)
        return record

    def _save(self, name: str, record: object) -> None:
        if self.folder is None:
            return
        partial = self._path(f"{name}-{os.getpid()}")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as stream:
                np.savez(stream, **flattened(record))
            partial.replace(self._path(name))
        except OSError as error:
            raise InputError(f"cannot hold a checkpoint: {error.strerror}", self.folder) from None

    def _path(self, name: str) -> Path:
        assert self.folder is not None
        return self.folder / f"{self.key}-{name}{_SUFFIX}"


def discard_checkpoint(folder: Path) -> None:
    """Its own files, and the folder if that empties it."""
    for path in folder.glob(f"*{_SUFFIX}"):
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
