"""Makes docs/pictures again: `python docs/tools/pictures.py`. It needs the `dev` extra, and downloads 30 MB."""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parents[1]
WIDTH_PX = 1300


def run_the_worked_example() -> None:
    """It saves its own figures, so the pictures cannot differ from the code beside them."""
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "guide.md").read_text("utf-8"), re.DOTALL)), {})


def photograph_the_app() -> None:
    sys.path.append(str(DOCS.parent / "tests"))
    from serving import SERVE, served

    with served(SERVE, Path.cwd()) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": 860})
        page.goto(f"{address}/soc")
        page.locator("canvas").first.wait_for()
        page.wait_for_timeout(4000)
        page.screenshot(path="soc-page.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_the_worked_example()
        photograph_the_app()
        for path in Path().glob("*.png"):
            with Image.open(path) as picture:
                picture.thumbnail((WIDTH_PX, WIDTH_PX), Image.Resampling.LANCZOS)
                picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(DOCS / "pictures" / path.name)
