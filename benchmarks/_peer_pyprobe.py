"""PyProBE's fit of each check-up, with its defaults. It runs in an environment of its own: FOLDER in, JSON out."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
from pyprobe.analysis import degradation_mode_analysis as dma
from pyprobe.result import Result

folder = Path(sys.argv[1])
halves = []
for name, is_positive in (("cathode_gitt.csv", True), ("anode_lithiation_c50.csv", False)):
    share, volts = pl.read_csv(folder / name).unique("normalised_capacity").sort("normalised_capacity").to_numpy().T
    halves.append(dma.OCP.from_data(1 - share[::-1], volts[::-1]) if is_positive else dma.OCP.from_data(share, volts))
check_ups = [
    Result(
        lf=rows.select(pl.col("voltage_v").alias("Voltage [V]"), pl.col("charge_ah").alias("Capacity [Ah]")), info={}
    )
    for rows in pl.read_csv(folder / "P45B_23.csv.gz", infer_schema_length=None).partition_by("cycle")
]
seconds = []
for _ in range(3):
    start = time.perf_counter()
    fits = [dma.run_ocv_curve_fit(one, *halves)[1].data for one in check_ups]
    seconds.append((time.perf_counter() - start) / len(fits))
errors_v = [np.sqrt(((fit["Input Voltage [V]"] - fit["Fitted Voltage [V]"]) ** 2).mean()) for fit in fits]
print(json.dumps({"seconds": min(seconds), "rmse_v": float(np.mean(errors_v))}))
