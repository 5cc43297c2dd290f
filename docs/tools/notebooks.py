"""Runs the papers' notebooks, and keeps what they show: `python docs/tools/notebooks.py [NAME...]`.

It writes each notebook with its tables and still pictures, its claims in papers.md, and the gallery's pictures.
`WORKBENCH_DATA` must hold the measured data.
"""

import base64
import io
import json
import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

TOOLS = Path(__file__).resolve().parent
ROOT = TOOLS.parents[1]
sys.path.append(str(ROOT / "benchmarks"))

from _manual import markdown, write_text  # noqa: E402

PICTURES = ROOT / "docs" / "pictures"
PAPERS = (
    "xi-2019-bias-learning",
    "liu-2020-sigma-delta",
    "yang-2022-cv-current",
    "weng-2015-sv-invariance",
    "xi-2014-uncertainty",
)
STRIP, STRIP_HEIGHT_PX = ("bias-surface", "sigma-delta", "invariance"), 420
_STILL = f"import sys\nsys.path.append({str(TOOLS)!r})\nimport stills\nstills.install()"
_CLAIMS = "print(claims.reset_index().to_json(orient='records'))"


def run(name: str) -> None:
    path = ROOT / "notebooks" / f"{name}.ipynb"
    notebook = nbformat.read(path, as_version=4)
    metadata, own = dict(notebook.metadata), notebook.cells
    notebook.cells = [nbformat.v4.new_code_cell(_STILL), *own, nbformat.v4.new_code_cell(_CLAIMS)]
    NotebookClient(notebook, timeout=900, record_timing=False).execute()
    claims = json.loads(notebook.cells[-1].outputs[0].text)
    if not any(row["Claim"].startswith("Measured") for row in claims) and "sigma-delta" not in name:
        raise SystemExit(f"{name} found no measured data. Set WORKBENCH_DATA.")
    notebook.cells, notebook.metadata = own, nbformat.from_dict(metadata)
    for count, cell in enumerate((cell for cell in own if cell.cell_type == "code"), 1):
        cell.execution_count = count
        for output in (output for output in cell.outputs if "execution_count" in output):
            output.execution_count = count
        save_for_gallery(cell)
    for cell in (cell for cell in own if "attachment:" in cell.source):
        files = re.findall(r"attachment:([\w.-]+)", cell.source)
        cell.attachments = {
            file: {"image/png": base64.b64encode((PICTURES / file).read_bytes()).decode()} for file in files
        }
    nbformat.write(notebook, path)
    rows = [row | {"Holds": "Yes" if row["Holds"] else "**No**"} for row in claims]
    write_text(name, markdown(rows), ROOT / "docs" / "papers.md")
    print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")


def save_for_gallery(cell: nbformat.NotebookNode) -> None:
    """The last picture of a cell that is tagged `gallery:NAME`."""
    for tag in (tag for tag in cell.metadata.get("tags", ()) if tag.startswith("gallery:")):
        pictures = [output.data["image/png"] for output in cell.outputs if "image/png" in output.get("data", {})]
        (PICTURES / f"{tag.replace(':', '-')}.png").write_bytes(base64.b64decode(pictures[-1]))


def make_strip() -> None:
    parts = []
    for name in STRIP:
        picture = Image.open(io.BytesIO((PICTURES / f"gallery-{name}.png").read_bytes())).convert("RGB")
        size = (round(picture.width * STRIP_HEIGHT_PX / picture.height), STRIP_HEIGHT_PX)
        parts.append(picture.resize(size, Image.Resampling.LANCZOS))
    strip, left = Image.new("RGB", (sum(part.width + 20 for part in parts), STRIP_HEIGHT_PX), "white"), 0
    for part in parts:
        strip.paste(part, (left, 0))
        left += part.width + 20
    strip.save(PICTURES / "gallery-strip.png", optimize=True)


if __name__ == "__main__":
    for wanted in sys.argv[1:] or PAPERS:
        run(wanted)
    make_strip()
