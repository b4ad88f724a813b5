"""`pyanray config`: the flags for the copy of libpyanray that is inside this package."""

import shlex
import sys
from importlib import resources
from pathlib import Path

from pyanray.errors import InputError

_LIBRARY = "libpyanray.dylib" if sys.platform == "darwin" else "libpyanray.so"


def config(fflags: bool, cflags: bool, libs: bool) -> None:
    """Prints one line. The run path lets a program find the library with no help."""
    flags = []
    if fflags:
        flags += [f"-I{_folder_of('include', name)}" for name in ("pyanray.mod", "pyanray.inc")]
    if cflags:
        flags += [f"-I{_folder_of('include', 'pyanray.h')}"]
    if libs:
        folder = _folder_of("lib", _LIBRARY)
        flags += [f"-L{folder}", f"-Wl,-rpath,{folder}", "-lpyanray"]
    if not flags:
        raise InputError("name the flags that you want: --fflags, --cflags or --libs")
    print(shlex.join(dict.fromkeys(flags)))


def _folder_of(folder: str, name: str) -> Path:
    """In an editable install each file stays where it was written or built."""
    return Path(str(resources.files("pyanray") / folder / name)).resolve().parent
