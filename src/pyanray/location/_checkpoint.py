"""Finished chunks on disk, from which an interrupted run goes on."""

import hashlib
import os
import zipfile
from contextlib import suppress
from dataclasses import dataclass, fields
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from pyanray.errors import InputError
from pyanray.location._records import flattened, rebuilt
from pyanray.models import Model3D
from pyanray.survey import Project

_SUFFIX = ".pyanray-chunk"

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Checkpoint:
    """With no folder it keeps nothing. A chunk is used only by the same project and version."""

    folder: Path | None = None
    key: str = ""

    @classmethod
    def of(cls, project: Project, folder: str | PathLike[str] | None) -> Self:
        return cls() if folder is None else cls(Path(folder), _fingerprint(project))

    def has(self, name: str) -> bool:
        """One that was damaged, as by a loss of power, is simply done again."""
        if self.folder is None:
            return False
        try:
            with zipfile.ZipFile(self._path(name)) as archive:
                return archive.testzip() is None
        except (OSError, EOFError, zipfile.BadZipFile):
            return False

    def load(self, name: str, kind: type[_Record]) -> _Record:
        with np.load(self._path(name), allow_pickle=False) as arrays:
            record: _Record = rebuilt(kind, arrays)
        return record

    def save(self, name: str, record: object) -> None:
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


def _fingerprint(project: Project) -> str:
    survey, model = project.survey, project.model
    settings = project.pick_settings, project.location, project.inversion
    tables = [
        table.to_csv() for table in (model.to_frame(), project.covariance) if table is not None
    ]
    digest = hashlib.sha256(repr((metadata.version("pyanray"), settings, tables)).encode())
    arrays: list[Any] = [getattr(survey.picks, field.name) for field in fields(survey.picks)]
    arrays += [survey.receivers, survey.positions, survey.is_shot, survey.corrections]
    for array in (*arrays, *(model.arrays().values() if isinstance(model, Model3D) else ())):
        is_constant = np.ndim(array) == 1 and array.strides == (0,)
        digest.update(np.ascontiguousarray(array[:1] if is_constant else array).data)
    return digest.hexdigest()[:16]
