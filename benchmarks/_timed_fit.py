"""Prints the seconds that one fit of the HG2 tests takes: python _timed_fit.py FOLDER COPIES_OF_EACH_TEST"""

import sys
import timeit
import warnings
from dataclasses import replace
from pathlib import Path

import workbench as wb

warnings.simplefilter("ignore", wb.WorkbenchWarning)
folder, copies = Path(sys.argv[1]), int(sys.argv[2])
slow, pulses, drives = (list(map(wb.read, sorted(folder.glob(name)))) for name in ("*C20*", "*HPPC*", "*Mixed*"))
# A drive that repeats another exactly would be passed over.
drives += [replace(one, table=one.table.eval("voltage_volt = voltage_volt + 1e-6")) for one in drives * (copies - 1)]
times = timeit.repeat(lambda: wb.fit(slow, pulses * copies, drives, drive_soc=1.0), repeat=2, number=1)
print(min(times))  # the first may have compiled the loops
