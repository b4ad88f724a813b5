"""Programs in each language, compiled against the installed library and the package's copy."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from support.programs import ROOT, compiled, output, package_flags, rows

import pyanray as pa
from pyanray.rays._codes import KINDS

EXAMPLES, HERE = ROOT / "examples/fortran", Path(__file__).parent


@pytest.fixture(params=["pkg-config", "pyanray config"])
def printed_by(request, installed, tmp_path):
    def build_and_run(source, *more, **variables):
        flags = installed.flags() if request.param == "pkg-config" else package_flags(source)
        return output(compiled(source, [*more, *flags], tmp_path), **variables)

    return build_and_run


def test_the_fortran_2008_example_locates_its_event_where_python_does(printed_by):
    text = printed_by(EXAMPLES / "locate.f90")
    receivers, picks = np.hsplit(rows(text, "pick"), [3])
    model = pa.LayeredModel(
        top=[0, 1500, 1900],
        vp0=[3200, 3900, 5000],
        vs0=[1750, 2200, 2800],
        epsilon=[0.1, 0.2, 0],
        delta=[0.05, 0.1, 0],
        gamma=[0.08, 0.25, 0],
        vp0_bottom=[3600, None, None],
    )

    def residuals(event):
        times = [pa.trace(model, event[:3], receivers, phase).time[0] for phase in ("P", "SH")]
        return (picks - np.transpose(times) - event[3]).ravel()

    truth = [310, 270, 1720, 0.25]
    assert np.abs(residuals(truth)).max() <= 0.00025
    limits = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15)
    best = least_squares(residuals, truth, jac="3-point", x_scale="jac", **limits)
    assert_allclose(rows(text, "position")[0], best.x[:3], rtol=0, atol=1e-5)
    assert_allclose(rows(text, "origin"), best.x[3], rtol=0, atol=1e-9)
    assert_allclose(rows(text, "rms"), np.sqrt(np.mean(best.fun**2)), rtol=1e-8)


def test_the_fortran_77_example_agrees_with_python(printed_by):
    text = printed_by(EXAMPLES / "times.f")
    offset, kind, time, *derivatives = rows(text, "ray").T
    model = pa.LayeredModel([0, 500], [2800, 4800], [1400, 2700], [0.15, 0], [0.05, 0], [0.1, 0])
    receivers, wanted = np.outer(offset, [1, 0, 0]), pa.Parameters.of(model, ["vp0"])
    rays = pa.trace(model, [0, 0, 300], receivers, derivatives=wanted, paths=True)
    assert [KINDS[int(each)] for each in kind] == list(rays.kind[0])
    assert {*rays.kind[0]} == {"direct", "head"}
    assert_allclose(time, rays.time[0], rtol=1e-13)
    assert_allclose(np.transpose(derivatives), rays.derivatives[0], rtol=1e-13)
    assert_allclose(rows(text, "point"), rays.paths[0, -1], rtol=0, atol=1e-8)


def test_the_c_example_agrees_with_python(printed_by):
    time, spreading, east = rows(printed_by(EXAMPLES / "reflection.c"), "ray").T
    thomsen = [3300, 4800], [1800, 2700], [0.15, 0], [0.08, 0], [0.1, 0]
    layers = pa.LayeredModel([0, 900], *thomsen, [2400, 2650], tilt=[15, 0], tilt_azimuth=[60, 0])
    model = pa.Model3D(layers, {2: pa.Surface.dipping((0, 0, 900), 8, 90)})
    receivers = [[x, 50, 0] for x in (200, 400, 600, 800)]
    rays = pa.trace(model, [0, 0, 0], receivers, [(1, "P"), (1, "SV")], amplitudes=True)
    assert_allclose(time, rays.time[0], rtol=1e-12)
    assert_allclose(spreading, rays.spreading[0], rtol=1e-9)
    assert_allclose(east, rays.amplitude[0, :, 0].real, rtol=1e-9)


def test_fortran_77_builds_a_model_in_three_dimensions(printed_by):
    text = printed_by(HERE / "solid.f")
    rock = pa.Thomsen(4000, 2000, density=2500).stiffness
    entries = {
        f"c{i + 1}{j + 1}": [None, None, 1.5 * rock[i, j]] for i, j in np.argwhere(np.triu(rock))
    }
    layers = pa.LayeredModel([0, 400, 900], 3000, 1600, density=[None, None, 2500], **entries)
    x, y = np.array([-900, 100, 900]), np.array([-800, 800])
    surfaces = {
        2: pa.Surface(x, y, [[400, 410], [380, 395], [420, 430]]),
        3: pa.Surface.dipping((0, 0, 900), 5, 40),
    }
    harder = (1 + 1e-4 * x[:, None] + 5e-5 * y)[:, :, None, None, None]
    grid = pa.Grid(x, y, [300, 1000], harder * rock, 2500)
    model = pa.Model3D(layers, surfaces, {2: grid}, free_surface=True)
    wave_code = [(3, "P"), (2, "P"), (1, "P"), (1, "SV")]
    rays = pa.trace(model, [0, 0, 1100], [[300, 100, 200], [-200, 50, 100]], wave_code)
    assert_allclose(rows(text, "time"), rays.time, rtol=1e-9, equal_nan=False)


def test_fortran_77_traces_dipping_beds(printed_by):
    text = printed_by(HERE / "dipping.f")
    dip = {"dip": 6, "dip_azimuth": 120, "top_x": 100, "top_y": -50}
    model = pa.LayeredModel([0, 400], [3000, 4500], [1600, 2500], [0.2, 0], **dip)
    shape = pa.Parameters.of(model, ["top", "dip", "dip_azimuth"], layers=[2])
    rays = pa.trace(model, [0, 0, 300], [[200, 100, 50], [-1500, 900, 100]], derivatives=shape)
    assert rays.kind.tolist() == [["direct", "head"]]
    assert_allclose(rows(text, "time"), rays.time, rtol=1e-9)
    assert_allclose(rows(text, "shape"), rays.derivatives[0], rtol=1e-9)
    assert_allclose(rows(text, "receiver"), rays.receiver_derivatives[0], rtol=1e-9)


def test_fortran_77_traces_fractures_with_traps_on(installed, tmp_path):
    text = output(compiled(HERE / "fractures.f", installed.flags(), tmp_path))
    rock = [3200, 4000], [1700, 2200], [0.2, 0.1], [0.1, 0], [0.2, 0.1], [2400, 2500]
    upper = {
        "vp0_bottom": 3500,
        "zn": 2e-12,
        "zt": 5e-12,
        "zt_bottom": 3e-12,
        "fracture_strike": 30,
    }
    lower = {"zh2": 4e-12, "fracture_strike2": 100, "zn3": 1e-12, "fracture_dip3": 0}
    columns = {key: [upper.get(key), lower.get(key)] for key in upper | lower}
    model = pa.LayeredModel([0, 300], *rock, **columns)
    wanted = pa.Parameters.of(model, ["vs0", "zt", "fracture_strike", "tilt"])
    receivers = [[200, 90, -20], [-350, 200, 150], [60, -500, 450]]
    rays = pa.trace(model, [0, 0, 400], receivers, "S", derivatives=wanted, paths=True)
    labels = ["vs0[1]", "zt[1]", "zt_bottom[1]", "fracture_strike[1]", "tilt[2]"]
    derivatives = rays.derivatives[0][:, [wanted.labels.index(label) for label in labels]]
    assert_allclose(rows(text, "time"), rays.time, rtol=1e-13, equal_nan=False)
    assert_allclose(rows(text, "by"), derivatives, rtol=1e-11, atol=1e-18)
    assert_allclose(rows(text, "point"), rays.paths[0, 0], rtol=0, atol=1e-8)


def test_the_module_from_the_callers_threads_and_with_bad_input(printed_by):
    assert printed_by(HERE / "module_calls.f90", "-fopenmp", "-O2") == "passed\n"


def test_the_c_interface_with_null_pointers_and_freed_handles(printed_by):
    assert printed_by(HERE / "handles.c") == "passed\n"


def test_a_call_in_a_parallel_region_starts_no_threads(installed, tmp_path):
    program = compiled(HERE / "nested.c", ["-fopenmp", *installed.flags()], tmp_path)
    # With this set, OpenMP prints a line for each thread of each new team.
    shown = {"OMP_DISPLAY_AFFINITY": "true", "OMP_AFFINITY_FORMAT": "team %L %N"}
    nesting = {"OMP_MAX_ACTIVE_LEVELS": "2", "OMP_NUM_THREADS": "3"}
    teams = rows(output("sh", "-c", f"'{program}' 2>&1", **shown, **nesting), "team")
    assert {(level, size) for level, size in teams if size > 1} == {(1, 2), (1, 3)}


def test_the_fortran_of_the_manual_runs(installed, tmp_path):
    (text,) = re.findall(r"```fortran\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)
    (tmp_path / "manual.f90").write_text(text)
    printed = output(compiled(tmp_path / "manual.f90", installed.flags(), tmp_path))
    model = pa.LayeredModel([0, 500], [3000, 4000], [1500, 2200], [0.2, 0], vp0_bottom=[3400, None])
    rays = pa.trace(model, [0, 0, 800], [[300, 0, 0], [600, 0, 0]], derivatives=True)
    by_epsilon = rays.derivatives[0, :, rays.parameters.labels.index("epsilon[1]")]
    assert_allclose(np.array(printed.split(), float), [*rays.time[0], *by_epsilon], rtol=1e-13)


@pytest.mark.parametrize(
    "source",
    [
        *(EXAMPLES / name for name in ("locate.f90", "times.f", "reflection.c")),
        *(HERE / name for name in ("module_calls.f90", "solid.f", "fractures.f", "handles.c")),
        HERE / "dipping.f",
    ],
    ids=lambda source: source.name,
)
def test_valgrind_finds_no_leak_and_no_invalid_access(installed, tmp_path, source):
    if not shutil.which("valgrind"):
        pytest.skip("needs valgrind")
    program = compiled(source, ["-fopenmp", *installed.flags()], tmp_path)
    # OpenMP's own threads outlive the program, and count as possibly lost.
    kinds = [f"--{each}-leak-kinds=definite,indirect" for each in ("show", "errors-for")]
    checks = ["--quiet", "--error-exitcode=1", "--leak-check=full", *kinds]
    assert output("valgrind", *checks, program, OMP_WAIT_POLICY="passive")
