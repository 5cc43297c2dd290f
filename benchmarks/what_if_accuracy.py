"""What-if runs and power limits against LG HG2 tests that the fit never saw. `WORKBENCH_DATA` must hold `lg-hg2`."""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from _harness import Row, report, require
from temperatures import FOLDER, recordings

import workbench as wb
from workbench.core.arrays import rms
from workbench.core.charge import counted_soc, load_of
from workbench.core.simulation import limits
from workbench.topics.simulation.conditions import voltage_error

CHAMBERS = {"40degC": 40, "25degC": 25, "10degC": 10, "0degC": 0, "n10degC": -10, "n20degC": -20}
END_V = 3.0


def fitted(leaving_out: str = "") -> wb.Cell:
    """To the slow test, the mixed drives and the pulse tests of all chambers but one."""
    pulses = [one for one in recordings("*HPPC*") if one.name.partition("_")[0] != leaving_out]
    return wb.fit(recordings("*C20*"), pulses, recordings("*Mixed*"), drive_soc=1.0)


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
        "isothermal": rms(celsius - celsius[0]),
        "coverage": np.mean((table["model_voltage_low_volt"] <= volts) & (volts <= table["model_voltage_high_volt"])),
        "width": np.median(table["model_voltage_high_volt"] - table["model_voltage_low_volt"]),
    }


def pulse_errors(cell: wb.Cell, pulse_test: wb.Recording) -> Iterator[tuple[float, ...]]:
    """For each whole 10 s pulse, the error of the current that is predicted to reach its end voltage.

    It is predicted from the estimator's state before the pulse, from that cautiously, and from rest at the counted SOC.
    """
    test, model, error = pulse_test.samples, cell.model, voltage_error(cell)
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
                limits.from_rest(model, soc[before], test.temperature_or_nan[before], pulse),
            )
            yield tuple(one[0, int(current_a > 0)] / abs(current_a) - 1 for one in found)


def measure() -> Iterator[Row]:
    require(FOLDER.exists(), "WORKBENCH_DATA has no lg-hg2")
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    cell, every = fitted(), []
    for chamber, celsius in CHAMBERS.items():
        drives = recordings(*(f"{chamber}_*_{name}.csv.gz" for name in ("US06", "LA92", "HWFET")))
        errors = pd.DataFrame([drive_errors(cell, one) for one in drives if one.samples.voltage_v.min() <= END_V])
        every += list(errors["energy"].abs()) * (celsius >= 0)
        yield Row(f"{celsius} °C, energy to {END_V} V", ", ".join(f"{one:+.1%}" for one in errors["energy"]))
        yield Row(
            f"{celsius} °C, worst RMS temperature (isothermal)",
            *(f"{errors[one].max():.2f} K" for one in ("kelvin", "isothermal")),
        )
        yield Row(
            f"{celsius} °C, the band",
            f"holds {errors['coverage'].mean():.0%}, {1000 * errors['width'].mean():.0f} mV wide",
        )
        best, cautious, rested = np.transpose(list(pulse_errors(fitted(chamber), *recordings(f"{chamber}_*HPPC*"))))
        for how, sizes in (("the estimator's state", np.abs(best)), ("rest", np.abs(rested))):
            shown = f"median {np.median(sizes):.1%}, worst {sizes.max():.0%}; {np.mean(sizes <= 0.1):.0%} within 10 %"
            yield Row(f"{celsius} °C, {len(sizes)} pulses from {how}", shown)
        yield Row(f"{celsius} °C, cautious limits that are not too high", f"{np.mean(cautious <= 0):.0%}")
    yield Row(
        "Energy from 0 to 40 °C, median error",
        f"{np.median(every):.1%}",
        target="≤ 3 %",
        met=bool(np.median(every) <= 0.03),
    )


if __name__ == "__main__":
    sys.exit(report(measure()))
