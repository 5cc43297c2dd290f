"""The default model and estimator on more measured cells, in everyday use. `WORKBENCH_DATA` must hold them."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from _manual import Table, degrees, percent, publish
from _measured import HG2_CHAMBERS, folder_of, hg2_cell, hg2_unseen_drives, recordings
from _trials import Trial, started_under_load, voltage_rmse_mv, whole_drive

import workbench as wb
from workbench.core.charge import net_charge_ah
from workbench.core.soc.scoring import score

Case = tuple[wb.Cell, Trial]
Row = dict[str, str]
UNDER_LOAD, WHOLE = "Under load", "Whole drives"


def row(name: str, start: str, cases: Sequence[Case]) -> Row:
    scores, warned = [], 0
    for cell, trial in cases:
        result = wb.estimate_soc(cell, trial.table, trial.guess)
        scores.append(vars(score(trial.samples.time_s, result.estimate, np.clip(trial.truth, 0, 1), trial.settling_s)))
        warned += any(note.level == "warning" for note in result.notes)
    table = pd.DataFrame(scores)
    return {
        "Cell": name,
        "Runs": start,
        "Voltage RMSE": f"{np.mean([voltage_rmse_mv(*case) for case in cases]):.1f} mV" if start == WHOLE else "",
        "SOC RMSE": f"{100 * table['rmse'].mean():.2f}",
        "Largest error": f"{100 * table['max_error'].max():.1f}",
        "The band holds: mean, worst run": f"{percent(table['coverage'].mean())}, {percent(table['coverage'].min())}",
        "Its width": f"{100 * table['band_width'].mean():.1f}",
        "Runs with a warning": f"{warned} of {len(cases)}",
    }


def both_ways(name: str, drives: Sequence[tuple[wb.Cell, wb.Recording]], start_soc: float = 1.0) -> Iterator[Row]:
    whole = [(cell, whole_drive(drive, cell.capacity_ah, start_soc)) for cell, drive in drives]
    yield row(name, WHOLE, whole)
    yield row(name, UNDER_LOAD, [(cell, late) for cell, trial in whole for late in started_under_load(trial)])


def lg_hg2() -> Iterator[Row]:
    cell = hg2_cell()
    for chamber, celsius in HG2_CHAMBERS.items():
        yield from both_ways(f"LG HG2, {degrees(celsius)}", [(cell, drive) for drive in hg2_unseen_drives(chamber)])
    days = recordings("lg-hg2", "*five_cycles*")
    trials = [Trial(day.samples, day.table["true_soc"].to_numpy(), 1.0) for day in days]
    yield row("LG HG2, 0 and 25 °C", "Five cycles, with their charges", [(cell, trial) for trial in trials])


def eve_lf280() -> Iterator[Row]:
    slow, steps = recordings("eve-lf280", "OCV*.csv", "PUL_25degC*")
    one, other = recordings("eve-lf280", "HWFET*", "NEDC*")
    pairs = [(wb.fit(slow, steps, seen, drive_soc=1.0), unseen) for seen, unseen in ((one, other), (other, one))]
    yield from both_ways("EVE LF280", pairs)


def plett_a123() -> Iterator[Row]:
    def script(celsius: int, number: int = 1) -> wb.Recording:
        """Only its name gives its temperature."""
        (test,) = recordings("plett-a123", f"*DYN*_{'N' if celsius < 0 else 'P'}{abs(celsius):02}_s{number}*")
        return wb.read(test.table.iloc[:, :3].assign(surface_temperature_celsius=float(celsius)))

    slow = sorted(folder_of("plett-a123").glob("*OCV*"))
    cell = wb.fit(slow, None, [script(celsius) for celsius in (-15, 5, 25, 45)], drive_soc=1.0)
    yield from both_ways("Plett's A123, −5 to 35 °C", [(cell, script(celsius)) for celsius in (-5, 15, 35)])
    yield from both_ways("Plett's A123, −25 °C", [(cell, script(-25))])
    charge = whole_drive(script(25, 3), cell.capacity_ah, 0.0)
    taken_in_ah = net_charge_ah(charge.samples)
    yield row(
        "Plett's A123, 25 °C", "A charge from empty", [(cell, replace(charge, truth=taken_in_ah / taken_in_ah[-1]))]
    )


def stanford_m50t() -> Iterator[Row]:
    slow, pulses, drive = recordings("stanford-m50t", "capacity*", "HPPC*", "UDDS*")
    yield from both_ways("LG M50T", [(wb.fit(slow, pulses), drive)], start_soc=0.8)


def sister_a123() -> Iterator[Row]:
    data = wb.dataset("uccs-a123-26650")
    sisters = [label for label in data.labels("drive") if label.startswith("A004")]
    own = [label for label in data.labels("drive") if label not in sisters and label.endswith("25 °C")]
    cell = wb.fit(data.path("C/30 25 °C"), None, [data.path(label) for label in own], drive_soc=1.0)
    yield from both_ways("A123 26650, on its sister's model", [(cell, data.read(label)) for label in sisters])


def main() -> None:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    rows: Table = [one for rows_of in (lg_hg2, eve_lf280, plett_a123, stanford_m50t, sister_a123) for one in rows_of()]
    publish("other-cells", rows)


if __name__ == "__main__":
    main()
