"""An earlier result as the prior of the next stage, with all of its correlations."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pyanray._types import Floats, Ints
from pyanray.errors import SettingError, setting_error, some_of
from pyanray.survey import Project, covariance_fault

_FORM = "needs parameters, a finite mean for each, and their symmetric, positive covariance"


def prior_of(parameters: pd.DataFrame, covariance: pd.DataFrame) -> dict[str, Any]:
    """From two tables of a result, in the plain lists that a project file can hold."""
    rows = list(zip(parameters["layer"], parameters["parameter"], parameters["value"], strict=True))
    value = {label: mean for layer, name, mean in rows for label in (name, f"{name}[{layer}]")}
    return {
        "parameters": list(covariance.index),
        "mean": [float(value[label]) for label in covariance.index],
        "covariance": covariance.to_numpy(dtype=float).tolist(),
    }


@dataclass(frozen=True, eq=False)
class Previous:
    places: Ints
    """Of its parameters among those that are now free."""
    mean: Floats
    sigma: Floats
    precision: Floats

    @classmethod
    def of(cls, project: Project, labels: list[str]) -> Self | None:
        given = project.inversion.previous
        if given is None:
            return None
        try:
            if not isinstance(given, Mapping):
                given = _read(*project.previous_files)
            return cls._checked(given, labels)
        except SettingError as error:
            raise project.blame(error) from None

    @classmethod
    def _checked(cls, given: Mapping[str, Any], labels: list[str]) -> Self:
        try:
            names = [str(name) for name in given["parameters"]]
            mean, covariance = (np.array(given[key], float) for key in ("mean", "covariance"))
        except (KeyError, TypeError, ValueError):
            raise setting_error("previous", _FORM) from None
        n = len(set(names))
        if (len(names), mean.shape, covariance.shape) != (n, (n,), (n, n)):
            raise setting_error("previous", _FORM)
        if held := [name for name in names if name not in labels]:
            cause = f"it has {some_of(held)}, but the free parameters here are {some_of(labels)}"
            raise setting_error("previous", f"{cause}. Free and share the same ones")
        is_usable = np.isfinite(mean).all() and (np.diag(covariance) > 0).all()
        if not is_usable or covariance_fault(covariance, names):
            raise setting_error("previous", _FORM)

        sigma = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(sigma, sigma)
        variances, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
        # A negative variance is rounding, and shows how little of any other can be trusted.
        least = max(-variances.min(), 1e-15)
        vectors /= sigma[:, None]
        precision = (vectors / np.maximum(variances, least)) @ vectors.T
        return cls(np.array([labels.index(name) for name in names]), mean, sigma, precision)


def _read(*files: Path) -> dict[str, Any]:
    try:
        parameters, covariance = (pd.read_csv(file) for file in files)
        return prior_of(parameters, covariance.set_index("parameter"))
    except (OSError, KeyError, ValueError):
        folder = files[0].parent
        cause = f"{folder} has no parameters.csv and covariance.csv as pyanray invert writes them"
        raise setting_error("previous", cause) from None
