"""pyanray's public interface as lines of text, and what one such list has lost from another.

A line is a name, and may go on with ` :: ` and what must stay true of it.
"""

import argparse
import ast
import dataclasses
import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import pyanray
from pyanray.cli.options import parser
from pyanray.io import _project

Entry = tuple[str, str]
SEPARATOR = " :: "
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def describe(tree: Path, *, repeats: bool = True) -> dict[str, str]:
    """Of the pyanray that is imported, whose repository is `tree`.

    Without `repeats`, what several packages export, or a public class hands down, is given once.
    """
    library = tree / "fortran" / "library"
    parts = (
        _python(repeats),
        _command(parser()),
        _project_file(),
        _c_header(library),
        _fortran_module(library),
        _fortran_77(library),
    )
    return {name: detail for part in parts for name, detail in part}


def as_text(interface: Mapping[str, str]) -> str:
    return "".join(SEPARATOR.join(filter(None, entry)) + "\n" for entry in interface.items())


def from_text(text: str) -> dict[str, str]:
    return dict(line.partition(SEPARATOR)[::2] for line in text.splitlines())


def losses(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Whatever would break for a user of `old`."""
    return [
        f"{name} was {was}, and is {new[name]}" if name in new else f"{name} is gone"
        for name, was in old.items()
        if name not in new or not _serves(was, new[name])
    ]


def _serves(was: str, now: str) -> bool:
    if was.startswith("(") and now.startswith("("):
        return _takes_every_call(_signature(was), _signature(now))
    if was.startswith("needs"):
        return set(now.split()) <= set(was.split())
    return was in ("", now)


def _takes_every_call(old: inspect.Signature, new: inspect.Signature) -> bool:
    places = list(new.parameters.values())
    unmatched = dict(new.parameters)
    for i, was in enumerate(old.parameters.values()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            now = next((each for each in places if each.kind == was.kind), None)
        elif was.kind == was.POSITIONAL_ONLY:
            now = places[i] if i < len(places) else None
        else:
            now = new.parameters.get(was.name)
        if now is None or now.kind not in (was.kind, was.POSITIONAL_OR_KEYWORD):
            return False
        has_moved = was.kind <= was.VAR_POSITIONAL and places.index(now) != i
        if has_moved or was.default not in (was.empty, now.default):
            return False
        del unmatched[now.name]
    return all(
        each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        for each in unmatched.values()
    )


def _signature(text: str) -> inspect.Signature:
    """Its defaults are left as text."""
    function = ast.parse(f"lambda {text[1:-1]}: None", mode="eval")
    arguments = function.body.args
    for defaults in (arguments.defaults, arguments.kw_defaults):
        defaults[:] = [each and ast.Constant(ast.unparse(each)) for each in defaults]
    return inspect.signature(eval(compile(ast.fix_missing_locations(function), "", "eval")))


# Python


def _python(repeats: bool) -> Iterator[Entry]:
    modules = pkgutil.walk_packages(pyanray.__path__, "pyanray.")
    packages = ["pyanray", *(m.name for m in modules if m.ispkg and "._" not in m.name)]
    values = {
        f"{package}.{name}": getattr(module, name)
        for package in packages
        for module in [importlib.import_module(package)]
        for name in getattr(module, "__all__", ())
    }
    classes = {value for value in values.values() if inspect.isclass(value)}
    seen = set()
    for name, value in values.items():
        if id(value) in seen and not repeats:
            yield name, ""
        elif inspect.isclass(value):
            yield from _class(name, value, classes, repeats)
        else:
            yield from _value(name, value)
        seen.add(id(value))
    for name in dir(pyanray):
        if inspect.ismodule(getattr(pyanray, name)):
            yield f"pyanray.{name}", ""


def _value(name: str, value: object) -> Iterator[Entry]:
    yield name, _parameters(value) if inspect.isroutine(value) else ""
    if isinstance(value, tuple | Mapping):
        yield from ((f"{name} has {each!r}", "") for each in value if isinstance(each, str | int))


def _class(name: str, kind: type, public: set[type], repeats: bool) -> Iterator[Entry]:
    own = [base for base in kind.__mro__ if base.__module__.startswith("pyanray")]
    has_constructor = any({"__init__", "__new__"} & vars(base).keys() for base in own)
    yield name, _parameters(kind) if has_constructor else ""
    for base in kind.__mro__[1:-1]:
        if base in public or base.__module__ == "builtins":
            yield f"{name} extends {base.__name__}", ""
    fields = {field for base in own for field in _fields(base)}
    told = [base for base in own if repeats or base is kind or base not in public]
    for member in sorted({member for base in told for member in (*vars(base), *_fields(base))}):
        if member.startswith("_") and member not in PROTOCOLS:
            continue
        value = getattr(kind, member, None)
        if member in fields or member in PROTOCOLS or inspect.ismethoddescriptor(value):
            yield f"{name}.{member}", ""
        elif inspect.isfunction(inspect.getattr_static(kind, member)):
            yield f"{name}.{member}", _parameters(value, skip=1)
        else:
            yield from _value(f"{name}.{member}", value)


def _fields(kind: type) -> Iterator[str]:
    """The attributes of an instance: those that are annotated, and those that methods set."""
    annotations = inspect.get_annotations(kind)
    yield from (name for name, hint in annotations.items() if "ClassVar" not in str(hint))
    for method in filter(inspect.isfunction, vars(kind).values()):
        with suppress(OSError):  # a dataclass's own methods have no source
            for targets in re.findall(r"^ +(self\.[\w., ]+)[:=]", inspect.getsource(method), re.M):
                yield from re.findall(r"self\.(\w+)", targets)


class _Text(str):
    __repr__ = str.__str__


def _parameters(function: object, skip: int = 0) -> str:
    bare = [
        each.replace(annotation=each.empty, default=_default(each.default))
        for each in list(inspect.signature(function).parameters.values())[skip:]
        if not each.name.startswith("_")
    ]
    return str(inspect.Signature(bare))


def _default(value: object) -> object:
    """A plain value as it is written; `...` for an object, whose spelling is not promised."""
    if value is inspect.Parameter.empty:
        return value
    is_plain = isinstance(value, str | int | float | tuple | list | None)
    return _Text(repr(value) if is_plain else "...")


# The command line and the project file


def _command(command: argparse.ArgumentParser) -> Iterator[Entry]:
    needed, position = [], 0
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                yield from _command(child)
            continue
        if isinstance(action, argparse._HelpAction):
            continue
        position += not action.option_strings
        spellings = action.option_strings or [f"<{position}>"]
        needed += spellings[:1] * action.required
        detail = f"takes {1 if action.nargs is None else action.nargs}"
        if action.nargs != 0 and action.default not in (None, argparse.SUPPRESS):
            detail += f", default {action.default!r}"
        for name in (f"$ {command.prog} {spelling}" for spelling in spellings):
            yield name, detail
            yield from ((f"{name} {choice}", "") for choice in action.choices or ())
    yield f"$ {command.prog}", " ".join(["needs", *needed])


def _project_file() -> Iterator[Entry]:
    """The defaults are those of the settings' classes, which are listed with the rest of Python."""
    well = [field.name for field in dataclasses.fields(pyanray.survey.Well)]
    for section, keys in (_project._KEYS | {"wells.NAME": well}).items():
        for key in keys:
            yield f"[{section}] {key}", ""
            yield from ((f'[{section}] {key} = "{word}"', "") for word in _choices(section, key))


def _choices(section: str, key: str) -> list[str]:
    """The words that a setting offers when it is given a wrong one."""
    if section in _project._SETTINGS:
        try:
            _project._SETTINGS[section][0](**{key: "?"})
        except pyanray.InputError as error:
            return re.findall(r"[\w-]+", str(error).partition("choose from")[2])
    return []


# The library


def _c_header(library: Path) -> Iterator[Entry]:
    text = re.sub(r"/\*.*?\*/", "", (library / "pyanray.h").read_text(), flags=re.S)
    for name, value in re.findall(r"(PYANRAY_\w+) = (\d+)", text):
        yield f"C {name}", value
    for name in re.findall(r"typedef struct \w+ (\w+);", text):
        yield f"C {name}", ""
    prototype = r"(?ms)^(\w[\w *]*?)(pyanray_\w+)\((.*?)\);"
    for result, name, arguments in re.findall(prototype, text):
        types = [re.sub(r"\w+(?=$|\[)", "", each.strip()).strip() for each in arguments.split(",")]
        yield f"C {name}", f"{result.strip()} ({', '.join(types)})"


def _fortran(file: Path) -> str:
    """With no comments, and each statement on one line."""
    return re.sub(r"&\s*&?", "", re.sub(r"!.*", "", file.read_text().lower()))


def _names(text: str) -> list[str]:
    return re.findall(r"\w+", text)


def _fortran_module(library: Path) -> Iterator[Entry]:
    texts = map(_fortran, library.parent.rglob("*.f90"))
    modules = {found[1]: text for text in texts if (found := re.match(r"\s*module (\w+)", text))}
    for module, only in re.findall(r"^ *use (\w+)(?:, *only:(.*))?", modules["pyanray"], re.M):
        for name, detail in _public_in(modules[module]):
            if not only or name.partition("%")[0] in _names(only):
                yield f"Fortran {name}", detail


def _public_in(module: str) -> Iterator[Entry]:
    for constants in re.findall(r"parameter, public ::(.*)", module):
        yield from re.findall(r"(\w+) = (\w+)", constants)
    for name in _names(" ".join(re.findall(r"^ *public ::(.*)", module, re.M))):
        yield name, _dummies(module, name)
    for kind, body in re.findall(r"type, public :: (\w+)(.*?)end type", module, re.S):
        yield kind, ""
        for bindings in re.findall(r"(?:procedure|generic) ::(.*)", body):
            generic, _, specifics = bindings.rpartition("=>")
            for name in _names(specifics):
                yield f"{kind}%{generic.strip() or name}", _dummies(module, name)


def _dummies(module: str, name: str) -> str:
    """In Python's form, so that an optional argument may be added. Empty for no procedure."""
    found = re.search(rf"(subroutine|function) {name}\((.*?)\)(.*?)end \1", module, re.S)
    if not found:
        return ""
    optional = _names(" ".join(re.findall(r"optional.*?::(.*)", found[3])))
    return f"({', '.join(each + '=...' * (each in optional) for each in _names(found[2]))})"


def _fortran_77(library: Path) -> Iterator[Entry]:
    constants, routines = (_fortran(library / name) for name in ("pyanray.inc", "f77.f90"))
    for name, value in re.findall(r"parameter \((\w+) = (\d+)\)", constants):
        yield f"F77 {name}", value
    for name, dummies in re.findall(r"^subroutine (\w+)\((.*)\)", routines, re.M):
        yield f"F77 {name}", f"takes {len(_names(dummies))}"
