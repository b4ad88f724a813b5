"""What meson installs, and what the library shows the linker."""

import re
import sys

from support.library import CODES, FUNCTIONS, SOURCES
from support.programs import run

from pyanray.cli import main
from pyanray.rays._codes import KINDS, STATUSES, WAVES


def test_meson_alone_installs_the_library_and_nothing_else(installed):
    names = {path.name for path in installed.prefix.rglob("*") if not path.is_dir()}
    libraries = {name for name in names if name.startswith("libpyanray.so")}
    assert names - libraries == {"pyanray.h", "pyanray.inc", "pyanray.mod", "pyanray.pc"}
    assert re.search(
        r"SONAME.*\[libpyanray\.so\.0\]", run("readelf", "-d", installed.library).stdout
    )


def test_the_build_looks_for_no_python(installed):
    found = run("meson", "introspect", "--dependencies", installed.build).stdout
    assert re.findall(r'"name": "(\w+)"', found) == ["openmp"]
    assert "libpython" not in run("readelf", "-d", installed.library).stdout


def test_only_public_symbols_are_exported(installed):
    listing = run("nm", "-D", "--defined-only", installed.library).stdout
    symbols = set(re.findall(r" [^A] (\w+)", listing))
    plain = {symbol for symbol in symbols if not symbol.startswith("__pyanray_api_")}
    assert plain == {form.format(name) for name in FUNCTIONS for form in ("pyanray_{}", "pya_{}_")}


def test_it_has_no_variable_that_outlives_a_call_and_cannot_stop(installed):
    listing = run("nm", installed.library).stdout
    writable = re.findall(r" [bBdDC] (\S+)", listing)
    constant = r"_DYNAMIC|_GLOBAL_OFF|__TMC|__do_global|__dso|__frame|completed|jumptable"
    constant += r"|.*__vtab_|.*__def_init_"  # gfortran's table and default value of a type
    assert [name for name in writable if not re.match(constant, name)] == []
    assert not re.search(r"_gfortran_(error_)?stop", listing)


def test_the_three_languages_and_python_have_the_same_codes():
    for files, prefix in ((["codes.f90", "statuses.f90"], "pyanray"), (["pyanray.inc"], "pya")):
        text = "".join((SOURCES / name).read_text().lower() for name in files)
        assert {k: int(v) for k, v in re.findall(rf"{prefix}_(\w+) = (\d+)", text)} == CODES
    assert [CODES[name.replace("-", "_")] for name in STATUSES] == list(range(len(STATUSES)))
    assert [CODES[f"kind_{name}"] for name in KINDS] == list(range(len(KINDS)))
    assert {name: CODES[name.lower()] for name in WAVES} == WAVES


def test_config_imports_nothing_heavy():
    script = "import sys, pyanray.cli as c; c.main(['config', '--libs']); print(*sys.modules)"
    words = set(run(sys.executable, "-c", script).stdout.split())
    assert "-lpyanray" in words
    assert not words & {"numpy", "pandas", "scipy", "matplotlib"}


def test_config_needs_to_be_asked_for_something(capsys):
    assert main(["config"]) == 2
    assert "--fflags" in capsys.readouterr().err
