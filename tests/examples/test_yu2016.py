import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[2]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
PAGE = (DOCS / "gallery.md").read_text("utf-8")
ROWS = dict(re.findall(r"(?m)^\| (\d\.\d+) \|(.*)", PAGE))
DRAWN = [number for number, row in ROWS.items() if "| not drawn: " not in row]
FIGURES_BY_CHAPTER = {1: 7, 2: 12, 3: 17, 4: 9}  # from his List of Figures


@pytest.mark.slow
def test_every_figure_of_the_gallery_is_drawn(tmp_path):
    script = EXAMPLES / "yu2016" / "run.py"
    subprocess.run([sys.executable, "-W", "error", script, "-o", tmp_path, "--quick"], check=True)
    files = {path.stem.removeprefix("figure-"): path for path in tmp_path.iterdir()}
    assert set(files) - {"4.1-kennetcook"} == {*DRAWN, "overview"}
    assert all(imread(path)[..., :3].std() > 0.05 for path in files.values())


def test_the_gallery_has_every_figure_of_the_thesis():
    assert list(ROWS) == [f"{c}.{i + 1}" for c, n in FIGURES_BY_CHAPTER.items() for i in range(n)]
    for number in DRAWN:
        _, data, script, picture, _ = ROWS[number].split("|")
        assert data.startswith((" exact", " synthetic"))
        assert f"pictures/yu-{number}.png" in picture
        code = (DOCS / re.search(r"\((.*)\)", script)[1]).read_text("utf-8")
        assert f"def figure_{number.replace('.', '_')}(" in code or f" {number}" in code


def test_the_gallerys_links_lead_somewhere_and_its_pictures_are_small():
    links = re.findall(r'(?:\]\(|src=")([^)"#]+)', PAGE)
    assert len(links) > 2 * len(DRAWN)
    assert [link for link in links if not (DOCS / link).is_file()] == []
    sizes = {path.stem: path.stat().st_size for path in (DOCS / "pictures").iterdir()}
    assert set(sizes) >= {"overview", *(f"yu-{number}" for number in DRAWN)}
    assert max(sizes.values()) < 60_000
    assert sum(sizes.values()) < 2_500_000


@pytest.fixture
def figures():
    """The globals of examples/figures.py."""
    return runpy.run_path(str(EXAMPLES / "figures.py"))["main"].__globals__


def test_every_example_is_drawn_and_linked(figures):
    assert set(figures["SCRIPTS"]) == {path.parent.name for path in EXAMPLES.glob("*/run.py")}
    for name, commands in figures["SCRIPTS"].items():
        assert f"../examples/{name}/README.md" in PAGE
        assert all((EXAMPLES / name / command.split()[0]).is_file() for command in commands)


def test_a_failing_example_fails_the_run_but_stops_no_other(figures, tmp_path, monkeypatch, capsys):
    scripts = {
        "yu2016": "raise SystemExit('out of ink')",
        "baird2017": "import sys; open(sys.argv[-1] + '/1.png', 'w').close()",
    }
    for name, code in scripts.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.py").write_text(code)
    figures["HERE"], output = tmp_path, tmp_path / "figures"
    monkeypatch.delenv("PYANRAY_DATA", raising=False)

    assert figures["main"](["-o", str(output), *scripts, "askja"]) == 1
    said = capsys.readouterr()
    assert "out of ink" in said.out
    assert "askja: skipped" in said.out
    assert said.err == "Failed: yu2016\n"
    assert (output / "baird2017" / "1.png").exists()
    assert figures["main"](["-o", str(output), "baird2017", "askja"]) == 0
    with pytest.raises(SystemExit, match="2"):
        figures["main"](["-o", str(output), "yu"])
