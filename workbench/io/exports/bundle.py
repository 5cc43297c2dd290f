"""The files of an export. They hold numbers from the cell and none of a user's text, so nothing can turn into code."""

import io
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from workbench.core.cell.model import CellModel
from workbench.io.atomic import atomic_write
from workbench.io.saved.cell_file import CellRecord
from workbench.version import __version__

TEMPLATES = Path(__file__).parent / "templates"


@dataclass(frozen=True)
class Bundle:
    files: Mapping[str, str]
    left_out: tuple[str, ...]

    @classmethod
    def of(cls, record: CellRecord, target: str, generated: Mapping[str, str], left_out: Sequence[str]) -> "Bundle":
        """The target's templates, the generated files, and a README that ends with what is left out."""
        files = {
            path.name.removesuffix(".in"): path.read_text(encoding="utf-8")
            for path in sorted((TEMPLATES / target).glob("*.in"))
        }
        simulated = any(entry.get("simulated") for entry in record.provenance["inputs"])
        origin = f"Exported by Battery Workbench {__version__}{', from a simulated cell' * simulated}."
        files["README.txt"] += "\n- ".join([f"\n{origin} It leaves out:", *left_out]) + "\n"
        return cls(files | dict(generated), tuple(left_out))

    def write(self, folder: Path) -> None:
        for name, text in self.files.items():
            with atomic_write(folder / name) as stream:
                stream.write(text.encode())

    def zipped(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in self.files.items():
                archive.writestr(name, text)
        return buffer.getvalue()


def temperature_left_out(model: CellModel) -> list[str]:
    if model.follows_temperature:
        return []
    at = "one temperature" if math.isnan(model.circuit.celsius) else f"{model.circuit.celsius:.0f} degC"
    return [f"Temperature: the model knows only {at}."]
