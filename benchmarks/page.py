"""How long a plan's page takes to write, to open in Chromium, and to answer a click on an order."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import cpmodels as cm

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PAINTED = "new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))"
CLICK = """async (row) => {
  const began = performance.now();
  document.querySelectorAll("#listing tbody tr")[row].click();
  await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
  return (performance.now() - began) / 1000;
}"""


def write_page(orders, folder):
    result = cm.solve(cm.generate("orders", jobs=orders), budget=3, objective="tardiness", time_limit=0)
    path = folder / f"{orders}.html"
    began = time.perf_counter()
    cm.write(result, path)
    print(f"{orders:,} orders are written in {time.perf_counter() - began:.2f} s, {path.stat().st_size / 1e6:.1f} MB")
    return path


def open_page(browser, path):
    page = browser.new_context(offline=True).new_page()
    began = time.perf_counter()
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    page.evaluate(PAINTED)
    seconds = time.perf_counter() - began
    click = statistics.median(page.evaluate(CLICK, row) for row in range(0, 200, 40))
    page.close()
    return seconds, click


with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    write_page(10, Path(folder))  # this loads the libraries
    path = write_page(200, Path(folder))
    write_page(2000, Path(folder))
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    openings, clicks = zip(*(open_page(browser, path) for _ in range(5)))
    print(f"200 orders open in {statistics.median(openings):.2f} s; a click takes {statistics.median(clicks):.2f} s")
