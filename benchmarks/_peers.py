"""Peers whose requirements would change ours get an environment of their own, on first use."""

import os
import subprocess
import sys
from pathlib import Path


def python_with(name: str, version: str) -> Path:
    environment, wanted = Path(__file__).resolve().parents[1] / f".venv-{name}", f"{name}=={version}"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = environment / "installed.txt"  # written last, so an interrupted install is tried again
    if not installed.exists() or installed.read_text() != wanted:
        print(f"Installing {wanted} in {environment.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", wanted], check=True)
        installed.write_text(wanted)
    return python
