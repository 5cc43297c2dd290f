"""`workbench fit` on the Panasonic cell at 25 °C, from the files to the saved model. Downloads them if need be."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from _harness import Row, duration, report, require, timed

import workbench as wb
from workbench.io.datasets import catalogue, download

TARGET_S = 20


def measure() -> Iterator[Row]:
    dataset = catalogue.dataset("panasonic-18650pf")
    files = dataset.starter()
    options = [
        word
        for file, path in zip(files, download.fetch(dataset, files), strict=True)
        for word in (f"--{file.role}", path)
    ]
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "workbench",
            "fit",
            *options,
            "--drive-soc",
            "1",
            "-o",
            Path(folder, "cell.json"),
        ]
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats=3).median
        require("ekf-gp" in wb.load(Path(folder, "cell.json")).methods, "the fit learned no bias")
    yield Row("`workbench fit`, Panasonic", duration(seconds), target=f"≤ {TARGET_S} s", met=seconds <= TARGET_S)


if __name__ == "__main__":
    sys.exit(report(measure()))
