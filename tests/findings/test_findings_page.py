"""docs/findings.md lists the codes that the source raises, and no others."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCE, PAGE = ROOT / "src" / "pyanray", (ROOT / "docs/findings.md").read_text("utf-8")

SECTIONS = {
    "location": ["Location"],
    "inversion": ["Inversion", "Fractures", "Global search", "Buried arrays"],
    "appraisal": ["Appraisal"],
}
# A code that is no literal is made from each key of the dicts that its module assigns these names.
KEYED_BY = {
    "code": ("{}", "_TROUBLES", "doubts"),
    "status": ("{}", "_TROUBLES"),
    "f'{verdict}-parameter'": ("{}-parameter", "_DOUBTS"),
    "f'{shape}-marginal'": ("{}-marginal", "_SHAPES"),
}


def keys_of(tree, names):
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in names:
            for part in ast.walk(node.value):
                if isinstance(part, ast.Dict):
                    yield from map(ast.literal_eval, part.keys)


def codes_in(file):
    tree = ast.parse(file.read_text("utf-8"))
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if ast.unparse(call.func) == "shale_warnings":
            yield from codes_in(SOURCE / "rocks" / "_shale.py")
        elif ast.unparse(call.func) == "Finding":
            if isinstance(code := call.args[0], ast.Constant):
                yield code.value
            else:
                form, *names = KEYED_BY[ast.unparse(code)]
                yield from map(form.format, keys_of(tree, names))


def codes_under(heading):
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"(?m)^\| `([^`]+)` \|", section)


@pytest.mark.parametrize("package", SECTIONS)
def test_the_page_lists_each_code_of_a_package_once_and_no_other(package):
    files = set((SOURCE / package).rglob("*.py")) - set(SOURCE.glob("inversion/splitting/*.py"))
    raised = {code for file in files for code in codes_in(file)}
    listed = [code for heading in SECTIONS[package] for code in codes_under(heading)]
    assert sorted(listed) == sorted(raised)


def test_the_python_of_the_page_gives_the_finding_that_it_shows():
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    (shown,) = re.findall(r'"code": "([^"]+)"', PAGE)
    names = {}
    exec(example, names)
    assert shown in names["codes"]
