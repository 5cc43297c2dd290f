"""The size of the LG HG2 cell's exported C on a Cortex-M4F, in floats at -Os. Needs gcc-arm-none-eabi with newlib."""

import re
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from _harness import require
from _manual import publish
from _measured import hg2_cell

import workbench as wb

_COMPILER = "arm-none-eabi-gcc"
_FLAGS = "-std=c99 -Os -Wall -Wextra -Werror -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16".split()  # noqa: SIM905
_LINKING = ["-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections", "-Wl,-e,0"]
_BANK = "bank_start bank_step bank_set_temperature bank_limits bank_cautious_limits rested_limits"
_PARTS = {  # the type of its state, and its functions
    "Bank and power limits": ("bank", _BANK),
    "EKF": ("ekf", "ekf_start ekf_step ekf_band ekf_set_temperature"),
    "Sigma-delta": ("sigma_delta", "sigma_delta_start sigma_delta_step sigma_delta_set_temperature"),
    "Sigma-delta, first order": ("sigma_delta_1", "sigma_delta_1_start sigma_delta_1_step"),
    "Sigma-delta, second order": ("sigma_delta_2", "sigma_delta_2_start sigma_delta_2_step"),
    "Everything, with the self-check": ("bank", f"{_BANK} self_check"),
}


def sizes() -> Iterator[dict[str, str]]:
    require(shutil.which(_COMPILER), f"{_COMPILER} is not on the path")
    with tempfile.TemporaryDirectory() as folder:

        def run(*command: str) -> str:
            return subprocess.check_output(command, cwd=folder, text=True)

        hg2_cell().export("c", folder)
        run(
            _COMPILER,
            *_FLAGS,
            "-ffunction-sections",
            "-fdata-sections",
            "-fcallgraph-info=su",
            "-c",
            "soc.c",
            "soc_check.c",
        )
        graph = "".join(path.read_text() for path in Path(folder).glob("*.ci"))
        for label, (state, names) in _PARTS.items():
            functions = [f"soc_{name}" for name in names.split()]
            Path(folder, "state.c").write_text(f'#include "soc.h"\nsoc_{state} state;\n')
            kept = [f"-Wl,-u,{name}" for name in ("state", *functions)]
            run(_COMPILER, *_FLAGS, *_LINKING, *kept, "state.c", "soc.o", "soc_check.o", "-lm", "-o", "part")
            text, data, zeroed = map(int, run("arm-none-eabi-size", "part").split()[6:9])
            flash, ram = text + data, data + zeroed + max(deepest_stack(graph, name) for name in functions)
            yield {"What is linked": label, "Flash": f"{flash / 1000:.1f} kB", "RAM": f"{ram / 1000:.1f} kB"}


def deepest_stack(graph: str, function: str) -> int:
    """In bytes, from GCC's call graph. The maths library's own frames are not in it."""
    frame = re.search(rf'title: "{re.escape(function)}" label: "[^"]*?(\d+) bytes', graph)
    callees = set(re.findall(rf'sourcename: "{re.escape(function)}" targetname: "([^"]+)"', graph))
    return (int(frame[1]) if frame else 0) + max((deepest_stack(graph, one) for one in callees), default=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    publish("c-size", list(sizes()))
