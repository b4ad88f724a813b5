"""Everything that a release offered is still offered. Additions are free."""

from pathlib import Path

import pytest
from release.interface import describe, from_text, losses

HERE = Path(__file__).parent


@pytest.mark.parametrize("file", sorted(HERE.glob("*/interface.txt")), ids=lambda f: f.parent.name)
def test_nothing_is_lost(file):
    released = from_text(file.read_text("utf-8"))
    assert {name.split()[0].split(".")[0] for name in released} >= {
        *("pyanray", "$", "[files]", "C", "Fortran", "F77")
    }
    lost = losses(released, describe(HERE.parents[1]))
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(
    ("was", "now", "is_kept"),
    [
        ("(a, b=1, *, c=2)", "(a, b=1, d=0, *, e=0, c=2, **more)", True),
        ("(a, *, c)", "(a=1, c=2)", True),
        ("(a, /)", "(b)", True),
        ("(*names, **more)", "(*others, a=1, **rest)", True),
        ("(a, b=1)", "(a, d=0, b=1)", False),
        ("(a, b=1)", "(a, *, b=1)", False),
        ("(a, b=1)", "(a, b=2)", False),
        ("(a, b=1)", "(a, b)", False),
        ("(a, b=1)", "(a, c=1)", False),
        ("(a)", "(a, /)", False),
        ("(a)", "(a, *, c)", False),
        ("(a, *names)", "(a, b=1, *names)", False),
        ("(**more)", "()", False),
        ("()", "", False),
        ("needs -o <1>", "needs <1>", True),
        ("needs -o", "needs -o --model", False),
        ("takes 1, default 5", "takes 1, default 6", False),
        ("301", "302", False),
    ],
)
def test_only_a_change_that_breaks_a_call_is_a_loss(was, now, is_kept):
    assert (losses({"name": was}, {"name": now, "added": ""}) == []) == is_kept


def test_a_missing_name_is_a_loss():
    assert losses({"name": ""}, {}) == ["name is gone"]
