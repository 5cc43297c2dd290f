"""What-if runs and power limits against LG HG2 tests that the fit never saw. `WORKBENCH_DATA` must hold `lg-hg2`."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from _manual import degrees, percent, publish, signed_percent
from _measured import HG2_CHAMBERS, hg2_cell, hg2_unseen_drives, recordings

import workbench as wb
from workbench.core.arrays import rms
from workbench.core.charge import counted_soc, load_of
from workbench.core.simulation import limits

END_V = 3.0


def drive_errors(cell: wb.Cell, drive: wb.Recording) -> dict[str, float]:
    """The run is given the power and the first temperature, and nothing else."""
    test = drive.samples
    profile = pd.DataFrame({"test_time_second": test.time_s, "power_watt": test.current_a * test.voltage_v})
    run = wb.simulate(cell, profile, celsius=test.temperature_or_nan[0], min_voltage_v=END_V, max_voltage_v=4.5)
    end = int(np.argmax(test.voltage_v <= END_V))
    measured_wh = -np.sum(profile["power_watt"][1 : end + 1] * np.diff(test.time_s[: end + 1])) / 3600
    table = run.table[run.table["test_time_second"] <= test.time_s[end]]
    celsius, volts = (
        np.interp(table["test_time_second"], test.time_s, one) for one in (test.temperature_or_nan, test.voltage_v)
    )
    return {
        "energy": run.discharge_wh / measured_wh - 1,
        "kelvin": rms(table["surface_temperature_celsius"].to_numpy() - celsius),
        "coverage": np.mean((table["model_voltage_low_volt"] <= volts) & (volts <= table["model_voltage_high_volt"])),
    }


def pulse_errors(cell: wb.Cell, pulse_test: wb.Recording) -> Iterator[tuple[float, ...]]:
    """For each whole 10 s pulse, the error of the current that is predicted to reach its end voltage.

    It is predicted from the estimator's state before the pulse, and then cautiously.
    """
    test, model, error = pulse_test.samples, cell.model, cell.record.calibration.voltage_error
    soc, rests = counted_soc(test, 1.0, cell.capacity_ah), np.abs(test.current_a) < 0.05
    estimate = wb.estimate_soc(cell, pulse_test, 1.0).estimate
    states = limits.states_along(model, load_of(test), estimate.soc)
    for start, stop in np.flatnonzero(np.diff(~rests, prepend=False, append=False)).reshape(-1, 2):
        current_a, seconds = test.current_a[stop - 1], test.time_s[stop - 1] - test.time_s[start]
        is_steady = abs(current_a / np.median(test.current_a[start:stop]) - 1) < 0.02
        if start and 9.5 < seconds < 10.5 and is_steady and 0.2 <= soc[start - 1] <= 0.9:
            end_v, before = test.voltage_v[stop - 1], slice(start - 1, start)
            pulse = limits.Pulse(10.0, *((end_v, 4.6) if current_a < 0 else (2.0, end_v)))
            with_room = pulse._replace(rest_error_v=error.rest_v, load_error_share=error.load_share)
            found = (
                limits.from_states(model, states[before], (estimate.soc[before],) * 2, pulse),
                limits.from_states(
                    model, states[before], (estimate.soc_low[before], estimate.soc_high[before]), with_room
                ),
            )
            yield tuple(one[0, int(current_a > 0)] / abs(current_a) - 1 for one in found)


def chamber_row(cell: wb.Cell, chamber: str) -> dict[str, str]:
    drives = [drive for drive in hg2_unseen_drives(chamber) if drive.samples.voltage_v.min() <= END_V]
    runs = pd.DataFrame([drive_errors(cell, drive) for drive in drives])
    (pulse_test,) = recordings("lg-hg2", f"{chamber}_*HPPC*")
    best, cautious = np.transpose(list(pulse_errors(hg2_cell(leaving_out=chamber), pulse_test)))
    sizes = np.abs(best)
    return {
        "Chamber": degrees(HG2_CHAMBERS[chamber]),
        "Error in energy": ", ".join(signed_percent(error, 1) for error in runs["energy"]),
        "Temperature RMSE, at worst": f"{runs['kelvin'].max():.2f} K",
        "The voltage band holds": percent(runs["coverage"].mean()),
        "Error in pulse current: median, worst": f"{percent(np.median(sizes), 1)}, {percent(sizes.max())}",
        "Pulses within 10 %": percent(np.mean(sizes <= 0.1)),
        "Cautious limits that are not too high": percent(np.mean(cautious <= 0)),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    fitted = hg2_cell()
    publish("what-if", [chamber_row(fitted, chamber) for chamber in HG2_CHAMBERS])
