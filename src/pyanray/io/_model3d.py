"""The file of a 3-D model: a NumPy .npz archive, whose layout docs/files.md gives."""

import io
import zipfile
import zlib
from typing import Any

import numpy as np

from pyanray.errors import InputError
from pyanray.io._text import File
from pyanray.models import Grid, LayeredModel, Model3D, Surface

_FORMAT = "pyanray-model"
_VERSION = 1


def model3d_bytes(model: Model3D) -> bytes:
    table = model.to_frame()
    layers = {
        f"layers/{key}": table[key].to_numpy(str if key == "name" else float) for key in table
    }
    arrays: dict[str, Any] = {"format": _FORMAT, "version": _VERSION, **layers, **model.arrays()}
    data = io.BytesIO()
    np.savez_compressed(data, **arrays)
    return data.getvalue()


def read_model3d(file: File) -> Model3D:
    try:
        with open(file, "rb") as stream, np.load(stream, allow_pickle=False) as archive:  # noqa: PTH123
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is not a readable 3-D model: {error}", file) from None
    if str(arrays.get("format")) != _FORMAT:
        raise InputError("is an archive, but not a pyanray model; save a table as CSV", file)

    def parts(kind: str) -> dict[int, dict[str, Any]]:
        found: dict[int, dict[str, Any]] = {}
        for name in (name for name in arrays if name.startswith(kind + "/")):
            _, layer, key = name.split("/")
            found.setdefault(int(layer), {})[key] = arrays[name]
        return found

    try:
        if int(arrays["version"]) > _VERSION:
            raise InputError(f"has format version {arrays['version']}; upgrade pyanray to read it")
        columns = {name[7:]: arrays[name] for name in arrays if name.startswith("layers/")}
        return Model3D(
            LayeredModel(**columns),
            {layer: Surface(**keys) for layer, keys in parts("interface").items()},
            {layer: Grid(**keys) for layer, keys in parts("grid").items()},
            bool(arrays["free_surface"]),
        )
    except InputError as error:
        raise InputError(error.cause, file) from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"is a 3-D model with a missing or unknown part: {error}", file) from None
