"""Writing files, all of them whole or none at all."""

import os
import tempfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TypeAlias, TypeVar

from pyanray.errors import InputError
from pyanray.io._text import File

Content: TypeAlias = str | bytes | Iterable[str]
"""The whole of a file, or its text piece by piece."""

_Name = TypeVar("_Name", bound=File)


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def check_paths(files: Collection[File], inputs: Iterable[File] = ()) -> None:
    """Raises if the files cannot be written, or if one would replace an input or another."""
    inputs, seen = [path for path in inputs if Path(path).exists()], set()
    for path in map(Path, files):
        existing = next(each for each in (path.parent, *path.absolute().parents) if each.exists())
        if not existing.is_dir():
            raise InputError("is a file, where a folder for the output is needed", existing)
        if not os.access(existing, os.W_OK):
            raise InputError("is a folder that cannot be written to", existing)
        if path.exists() and not path.is_file():
            raise InputError("is not an ordinary file, so the output cannot replace it", path)
        if path.exists() and any(path.samefile(other) for other in inputs):
            raise InputError("is an input, and the output would overwrite it; choose another", path)
        if path.resolve() in seen:
            raise InputError("is named for two outputs; give each a file of its own", path)
        seen.add(path.resolve())


def check_destination(directory: File, names: Iterable[str], inputs: Iterable[File] = ()) -> None:
    check_paths([Path(directory, name) for name in names], inputs)


def write_paths(contents: Mapping[_Name, Content], inputs: Iterable[File] = ()) -> None:
    """Every file is written in full under another name before any takes its place."""
    check_paths(contents, inputs)
    staged = {}
    try:
        with ExitStack() as stack:
            for file, content in contents.items():
                path = Path(file)
                path.parent.mkdir(parents=True, exist_ok=True)
                folder = tempfile.TemporaryDirectory(dir=path.parent, prefix=".pyanray-")
                staged[path] = Path(stack.enter_context(folder), path.name)
                pieces = [content] if isinstance(content, str | bytes) else content
                with staged[path].open("wb") as stream:
                    stream.writelines(map(as_bytes, pieces))
            for path, staging in staged.items():
                staging.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def write_files(
    directory: File, contents: Mapping[str, Content], inputs: Iterable[File] = ()
) -> None:
    write_paths({Path(directory, name): content for name, content in contents.items()}, inputs)
