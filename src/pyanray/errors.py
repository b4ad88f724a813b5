"""The two ways in which pyanray fails on purpose, and the ways in which it warns."""

import difflib
from collections.abc import Iterable
from os import PathLike
from typing import Self


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place and the cause."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        place = f"{self.file}" if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


class ModelError(InputError):
    """A medium that cannot exist. `layer` counts from 1."""

    layer: int | None = None


class SettingError(InputError):
    """A setting that cannot be used. `key` is its name in a project file."""

    key: str | None = None


class ComputationError(RuntimeError):
    """The input was valid, but no result came of it."""


class HeadWaveWarning(UserWarning):
    """Some first arrivals are late or absent, because the shooting engine has no head waves."""


class Finding(str):
    """A warning's text, with a `code` that stays the same when the wording changes."""

    code: str

    def __new__(cls, code: str, message: str) -> Self:
        finding = super().__new__(cls, message)
        finding.code = code
        return finding

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))


def warnings_and_findings(warnings: Iterable[str]) -> dict[str, list[object]]:
    """The two entries of a summary. A warning that a caller added as plain text is `other`."""
    coded = [(getattr(warning, "code", "other"), str(warning)) for warning in warnings]
    return {
        "warnings": [message for _, message in coded],
        "findings": [{"code": code, "message": message} for code, message in coded],
    }


def layer_error(layer: int, cause: str, name: str = "") -> ModelError:
    error = ModelError(f"layer {layer}{f' ({name})' if name else ''}: {cause}")
    error.layer = layer
    return error


def setting_error(key: str, cause: str) -> SettingError:
    error = SettingError(f"{key}: {cause}")
    error.key = key
    return error


def suggest(word: object, choices: Iterable[str]) -> str:
    """What the user may have meant by a word that is none of the choices."""
    choices = list(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0.7):
        return f"did you mean {by_lower[close[0]]!r}?"
    return "choose from " + ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")


def check_choice(what: str, choice: object, choices: Iterable[str]) -> None:
    if not isinstance(choice, str) or choice not in choices:
        raise InputError(f"unknown {what} {choice!r}; {suggest(choice, choices)}")


def some_of(names: Iterable[object], most: int = 5) -> str:
    """A list for a message, cut short if it is long."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
