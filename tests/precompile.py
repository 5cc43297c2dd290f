"""Compiles the numerics into their cache. The test command runs this beside the checkers, which leave a core idle."""

import warnings

import workbench as wb

warnings.simplefilter("ignore", wb.WorkbenchWarning)
data = wb.dataset("simulated-nmc")
cell = wb.fit(data.path("slow"), data.path("pulse"), data.path("urban"), drive_soc=0.9)
wb.compare_soc(cell, data.path("mixed"))
