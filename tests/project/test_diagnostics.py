import ast
import re

from support import ROOT

MAKERS = {"warn", "note", "warning", "say", "fail", "failure"}


def codes_in_the_source():
    for path in (ROOT / "spicetem").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            match call:
                case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [ast.Constant(code), *_]):
                    if name in MAKERS:
                        yield code


def test_the_manual_lists_every_code_and_no_other():
    page = (ROOT / "docs" / "diagnostics.md").read_text()
    cells = " ".join(re.findall(r"^\| (`.*?) \|", page, re.M))
    assert set(re.findall(r"`(.*?)`", cells)) == {*codes_in_the_source(), "uncoded"}
