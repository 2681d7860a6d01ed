"""The workbook, as LibreOffice prints it."""

import re
import shutil
import subprocess
from pathlib import Path

import attrs
import pytest

import cpmodels as cm


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.skipif(not (shutil.which("soffice") and shutil.which("pdftohtml")), reason="needs LibreOffice and Poppler")
def test_no_printed_text_is_below_nine_points_and_none_is_cut(cli):
    cli("template book.xlsx")
    shop = cm.read("book.xlsx")
    labels = {f"column {number}": "a long remark that the office has typed for the floor" for number in range(6)}
    shop = attrs.evolve(shop, jobs=[attrs.evolve(job, labels=labels) for job in shop.jobs])
    old = cm.solve(shop, budget=2, objective="tardiness", time_limit=0)
    cm.write(cm.replan(shop, old, now=2000, time_limit=0), "plan.xlsx")
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", "plan.xlsx"], check=True)
    xml = subprocess.check_output(["pdftohtml", "-xml", "-stdout", "-zoom", "3", "plan.pdf"], text=True)
    assert min(map(int, re.findall(r'<fontspec [^>]*size="(\d+)"', xml))) >= 3 * 9
    assert "###" not in xml and "Folded away" in xml
