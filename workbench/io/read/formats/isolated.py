"""Runs a library that parses binary files in a process of its own.

On a damaged file such a library may abort or loop, which must not take the app's server with it.
"""

import marshal
import subprocess
import sys
from pathlib import Path
from typing import Any

from workbench.errors import ReadError

_SECONDS, _BYTES_PER_SECOND = 60, 1e5


class ScriptError(Exception):
    """The last line that the script wrote before it failed."""


def run_script(name: str, data: bytes) -> Any:
    command = [sys.executable, "-P", str(Path(__file__).with_name("scripts") / f"{name}.py")]
    seconds = _SECONDS + len(data) / _BYTES_PER_SECOND
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds, check=False)
    except subprocess.TimeoutExpired as error:
        raise ReadError(f"it was still not open after {seconds:.0f} s. Export its records as CSV.") from error
    if not done.returncode:
        return marshal.loads(done.stdout)
    told = done.stderr.decode(errors="replace").strip()
    if "MemoryError" in told or "memory allocation" in told:
        raise MemoryError
    raise ScriptError(told.rpartition("\n")[2].split(": ", 1)[-1][:160])
