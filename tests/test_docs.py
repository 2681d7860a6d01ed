"""The docs' examples run. `pycon` blocks are doctests, and `console` blocks are checked by `check_command`."""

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


def check_command(cli, line, *shown):
    """It succeeds with no warning, writes the files that it names, and prints the lines below it in that order.

    In those, "..." stands for any text. A command must show something or write something.
    """
    words = shlex.split(line, comments=True)
    files = [Path(word) for word in words if re.fullmatch(r"[\w-]+\.[a-z]+", word)]
    new = [path for path in files if not path.exists()]
    status, out, err = cli(words)
    assert (line, status) == (line, 0) and "warning" not in err.lower()
    assert all(path.stat().st_size for path in files)
    assert shown or new, f"{line}: show a line of what it prints"
    printed = iter(out.splitlines())
    for text in shown:
        pattern = ".*".join(map(re.escape, text.split("...")))
        assert any(re.fullmatch(pattern, candidate) for candidate in printed), f"{line}: no {text!r} in\n{out}"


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
            for command in re.split(r"^\$ cpmodels ", code, flags=re.MULTILINE)[1:]:
                check_command(cli, *command.splitlines())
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
