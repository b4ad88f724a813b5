import re
import runpy
import shlex
import subprocess
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pyanray as pa
from pyanray.cli import main

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def demo_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return pa.io.write_project(pa.synthetic.horn_river().project, "demo-output")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_of_a_page_runs(page, demo_folder):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    plt.close("all")
    assert names["result"].converged


def test_the_python_of_the_shooting_page_runs(demo_folder):
    names = {}
    exec("\n".join(blocks("docs/shooting.md", "python")), names)
    assert {*names["rays"].status.flat, *names["converted"].status.flat} == {"ok"}


def test_the_python_of_the_location_page_runs(demo_folder):
    names = {}
    exec("\n".join(blocks("docs/location.md", "python")), names)
    plt.close("all")
    assert names["density"].shape == (21, 21, 21)
    assert names["by_depth"].sum() > 0


def test_the_python_of_the_anray_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("docs/anray.md", "python")), names)
    plt.close("all")
    assert len(names["arrivals"]) == 36


def test_the_project_file_of_the_manual_shows_the_defaults_and_valid_options(demo_folder):
    (text,) = blocks("docs/files.md", "toml")
    demo_folder.write_text(text)
    project = pa.read_project(demo_folder)
    assert project.pick_settings == pa.PickSettings()
    for section, defaults in (
        ("inversion", pa.InversionSettings()),
        ("location", pa.LocationSettings()),
        ("fractures", pa.FractureSettings()),
    ):
        for key, value in tomllib.loads(text)[section].items():
            default = getattr(defaults, key)
            assert value == (list(default) if isinstance(default, tuple) else default)

    demo_folder.write_text(re.sub(r"(?m)^# (?!station_terms|covariance)", "", text))
    assert pa.read_project(demo_folder).inversion.layers == ["Muskwa", 3]


@pytest.mark.slow
def test_the_fracture_search_of_the_manual_warns_of_the_demos_narrow_azimuths():
    names = {}
    exec("\n".join(blocks("docs/fracture-search.md", "python")), names)
    plt.close("all")
    assert not names["result"].detected
    assert "The azimuths are narrow" in pa.plot.report(names["result"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "holds"),
    [
        ("appraisal", lambda names: names["result"].cf1 < 0.5),
        ("buried-arrays", lambda names: Path("methods.png").is_file()),
        ("dipping-beds", lambda names: round(names["tops"][1]) == 730),
        ("global-search", lambda names: names["second"].converged),
        ("rays", lambda names: names["time"].shape == (800, 400)),
    ],
)
def test_the_python_of_the_other_pages_runs(page, holds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(f"docs/{page}.md", "python")), names)
    plt.close("all")
    assert holds(names)


def test_some_test_runs_the_python_of_every_page():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    pages = [page for page in (ROOT / "docs").glob("*.md") if blocks(page, "python")]
    assert [
        page.name for page in pages if not re.search(rf'{page.name}|\("{page.stem}", ', tests)
    ] == []


@pytest.mark.slow
def test_the_tutorial_runs_as_written_and_says_what_it_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs/tutorial.md").read_text("utf-8"), {}
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
            continue
        for program, *arguments in map(shlex.split, code.splitlines()):
            is_ours = program == "pyanray"
            assert (main(arguments) if is_ours else subprocess.call([program, *arguments])) == 0
    printed = capsys.readouterr().out
    assert re.search(r"residual 1\.[89]\d ms.*median 32\..*residual 0\.4[78]", printed, re.DOTALL)
    assert names["result"].model.gamma[0] == pytest.approx(0.46, abs=0.01)


def test_the_reference_pages_are_those_of_the_code():
    pages = runpy.run_path(str(ROOT / "scripts/reference.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert not stale, "run scripts/reference.py"


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/*.md")):
        for name, anchor in re.findall(
            r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, name, anchor))
    assert broken == []
