"""What holds for the findings of every result."""

import json

from pyanray.cli import main
from pyanray.errors import Finding


def codes(result):
    """Those of the summary, which must be the warnings', in order and with no message twice."""
    summary, warnings = result.summary, result.warnings
    assert all(isinstance(each, Finding) for each in warnings)
    assert summary["warnings"] == list(warnings)
    assert summary["findings"] == [{"code": each.code, "message": each} for each in warnings]
    assert len(set(warnings)) == len(warnings)
    return [each["code"] for each in summary["findings"]]


def written_codes(command, file, *options):
    """Those of the summary.json that a command writes, which must be its warnings' too."""
    output = file.parent / "result"
    assert main([command, str(file), *options, "-o", str(output), "--quiet"]) == 0
    summary = json.loads((output / "summary.json").read_text("utf-8"))
    assert [each["message"] for each in summary["findings"]] == summary["warnings"]
    assert all(list(each) == ["code", "message"] for each in summary["findings"])
    return [each["code"] for each in summary["findings"]]
