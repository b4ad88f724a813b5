"""Compiles and runs programs that link libpyanray."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]

_COMPILERS = {
    ".c": [os.environ.get("CC", "gcc"), "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"],
    ".f": [os.environ.get("FC", "gfortran"), "-fimplicit-none"],
    ".f90": [os.environ.get("FC", "gfortran"), "-std=f2008"],
}
TRAPS = "-ffpe-trap=invalid,zero,overflow"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@dataclass(frozen=True)
class Installed:
    build: Path
    prefix: Path

    @property
    def library(self):
        (path,) = self.prefix.rglob("libpyanray.so")
        return path

    def flags(self):
        if not shutil.which("pkg-config"):
            pytest.skip("needs pkg-config")
        environment = os.environ | {"PKG_CONFIG_PATH": str(self.library.parent / "pkgconfig")}
        return shlex.split(
            run("pkg-config", "--cflags", "--libs", "pyanray", env=environment).stdout
        )


def package_flags(source):
    language = "--cflags" if source.suffix == ".c" else "--fflags"
    return shlex.split(run(sys.executable, "-m", "pyanray", "config", language, "--libs").stdout)


def compiled(source, flags, folder):
    """Fortran programs trap floating-point exceptions."""
    traps = [] if source.suffix == ".c" else [TRAPS]
    run(*_COMPILERS[source.suffix], "-g", *traps, source, *flags, "-o", source.stem, cwd=folder)
    return folder / source.stem


def output(*command, **variables):
    """With no LD_LIBRARY_PATH. Anything on the error stream is a failure."""
    environment = {key: value for key, value in os.environ.items() if key != "LD_LIBRARY_PATH"}
    done = run(*command, env=environment | variables)
    assert done.stderr == ""
    return done.stdout


def rows(text, label):
    """The numbers on the lines that begin with a label."""
    lines = [line.split() for line in text.splitlines()]
    return np.array([line[1:] for line in lines if line[:1] == [label]], dtype=float)
