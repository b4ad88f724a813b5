"""The contract by which `lint-imports` keeps each package out of the others' private names.

The contracts that come with import-linter see only modules, and need one entry for each package.
"""

import ast
from collections.abc import Iterator
from pathlib import Path

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, fields, output

ROOT = "pyanray"


class ExportsContract(Contract):
    """No file in `folders` may use a name with a leading underscore from another package."""

    folders = fields.ListField(subfield=fields.StringField())

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        breaches = [
            f"{file}:{line} uses {name}"
            for folder in self.folders
            for file in sorted(Path(folder).rglob("*.py"))
            for line, name in sorted(set(_names_used(file)))
            if _is_private_to_another(name, file)
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for breach in check.metadata["breaches"]:
            output.print_error(breach, bold=False)
        output.new_line()
        output.print_error(
            "Export the name in its package's __init__.py, and import it from there."
        )


def _package_of(file: Path) -> tuple[str, ...]:
    """The parts of the dotted name of the file's folder; none for a file outside the source."""
    return file.parts[1:-1] if file.parts[:2] == ("src", ROOT) else ()


def _is_private_to_another(name: str, file: Path) -> bool:
    parts = name.split(".")
    if parts[0] != ROOT or tuple(parts[:2]) == _package_of(file)[:2]:
        return False
    # A private package at the top, such as `_jobs`, may itself be named.
    return any(part.startswith("_") and not part.endswith("__") for part in parts[2:])


def _names_used(file: Path) -> Iterator[tuple[int, str]]:
    """The line and full name of each import, and of each attribute of what was imported."""
    nodes = list(ast.walk(ast.parse(file.read_bytes())))
    imported = {ROOT: ROOT}
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                imported[alias.asname or alias.name] = alias.name
                yield node.lineno, alias.name
        elif isinstance(node, ast.ImportFrom):
            package = _package_of(file)
            start = package[: len(package) + 1 - node.level] if node.level else ()
            for alias in node.names:
                name = ".".join(filter(None, [*start, node.module, alias.name]))
                imported[alias.asname or alias.name] = name
                yield node.lineno, name
    for node in nodes:
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            first, _, rest = ast.unparse(node).partition(".")
            if first in imported:
                yield node.lineno, f"{imported[first]}.{rest}"
