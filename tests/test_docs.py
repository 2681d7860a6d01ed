"""The docs' examples run. `pycon` blocks are doctests; in `console` blocks each `$ cpmodels` line must succeed."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import cpmodels as cm
from instances import shop
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (.*) -->\n)?```(\w+)\n((?:.*\n)*?)```", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, cli):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example", "cm": cm}
    for note, language, code in BLOCK.findall(text):
        if note.startswith("file: "):
            path = Path(note.removeprefix("file: "))
            path.write_text(code, encoding="utf-8")
            assert cm.read(path)
        elif note.startswith("save: "):
            Path(note.removeprefix("save: ")).write_text(code, encoding="utf-8")
        elif note == "not run":
            continue
        elif language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            test.globs = names
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed == 0
        elif language == "console":
            for line in re.findall(r"^\$ cpmodels (.*)", code, re.MULTILINE):
                assert cli(shlex.split(line, comments=True))[0] == 0, line
    pyplot.close("all")
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("module", [cm, shop])
def test_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


def test_the_reference_names_everything_public():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in (*cm.__all__, *cm.plot.__all__) if not re.search(rf"`(\w+\.)?{name}\b", text)] == []
