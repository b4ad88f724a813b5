"""Checks the syntax of all our Fortran with flang, which holds to the standard more than gfortran.

usage: python scripts/standard_fortran.py FLANG
"""

import re
import subprocess
import sys
import tempfile
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("fortran", "examples/fortran", "tests/library")


def in_module_order(files: list[Path]) -> list[Path]:
    """Each file comes after those that define the modules that it uses."""
    texts = {file: file.read_text().lower() for file in files}
    homes = {
        name: file
        for file, text in texts.items()
        for name in re.findall(r"^\s*module\s+(\w+)\s*$", text, re.MULTILINE)
    }
    needs = {
        file: [
            homes[name]
            for name in re.findall(r"^\s*use\s+(\w+)", text, re.MULTILINE)
            if homes.get(name, file) != file
        ]
        for file, text in texts.items()
    }
    return list(TopologicalSorter(needs).static_order())


def check(flang: str) -> int:
    """Stops at the first file that fails, since later ones may need its module."""
    files = sorted(
        file for top in FOLDERS for end in ("*.f90", "*.f") for file in (ROOT / top).rglob(end)
    )
    with tempfile.TemporaryDirectory() as scratch:
        build = Path(scratch, "build.f90")  # meson fills this one in
        template = (ROOT / "fortran/api/build.f90.in").read_text()
        build.write_text(re.sub(r"@\w+@", "false", template))
        command = [flang, "-fsyntax-only", "-fopenmp", "-w", f"-I{ROOT / 'fortran/library'}"]
        for file in in_module_order([build, *files]):
            if subprocess.run([*command, file], cwd=scratch, check=False).returncode:
                return 1
    print(f"flang: {len(files)} files are standard Fortran.")
    return 0


if __name__ == "__main__":
    sys.exit(check(sys.argv[1]))
