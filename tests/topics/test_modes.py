"""Degradation modes, against cells whose losses are known."""

import numpy as np
import pandas as pd
import pytest
from measured import measured
from typer.testing import CliRunner

import workbench as wb
from workbench.cli import app
from workbench.core.health.half_cells import published
from workbench.io.read.tables.half_cell import read_half_cell

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
MODES = ["lli", "lam_pe", "lam_ne"]
DATA = wb.dataset("simulated-check-ups")
AGE = np.linspace(0, 1, 9)[:, None]
IMPOSED = {"nmc": (0.16, 0.05, 0.10), "lfp": (0.14, 0.03, 0.08)}  # on PyBaMM's cells, by the last check-up


@pytest.mark.parametrize("direction", ["charge", "discharge"])
@pytest.mark.parametrize("cell", IMPOSED)
def test_the_modes_imposed_on_pybamm_cells_lie_within_their_intervals(cell, direction):
    found, truth = wb.fit_modes(DATA.path(cell), direction=direction), np.hstack([(AGE**0.5 + AGE) / 2, AGE, AGE**2])
    low, high = (found.table[[f"{mode}_{end}" for mode in MODES]].to_numpy() for end in ("low", "high"))
    assert ((low <= truth * IMPOSED[cell]) & (truth * IMPOSED[cell] <= high)).all()
    assert found.table["cycle_count"].tolist() == list(range(2, 803, 100)) and cell.upper() in found.notes[0].text
    warnings = " ".join(note.text for note in found.notes if note.level == "warning")
    assert ("positive electrode is flat" in warnings) if cell == "lfp" else not warnings
    assert ((high - low).max(axis=0) < 0.02).tolist() == [True, cell == "nmc", True]
    assert (np.sign(found.table["overpotential_v"]) == (1 if direction == "charge" else -1)).all()


def test_the_published_forms_are_pybamms(monkeypatch):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    from pybamm.input.parameters.lithium_ion import Chen2020, NCA_Kim2011, Prada2013, Ramadass2004

    theirs = {
        "graphite": Chen2020.graphite_LGM50_ocp_Chen2020,
        "nmc": Chen2020.nmc_LGM50_ocp_Chen2020,
        "nca": NCA_Kim2011.nca_ocp_Kim2011,
        "lco": lambda y: Ramadass2004.lico2_ocp_Ramadass2004(y / 1.13),  # PyBaMM stretches it for the overhang
        "lfp": Prada2013.LFP_ocp_Afshar2017,
    }
    for name, potential in theirs.items():
        assert published(name).potential_v == pytest.approx(potential(published(name).lithiation), abs=1e-6)


@pytest.mark.parametrize("name", ["graphite", "lfp"])
@pytest.mark.parametrize(
    "written",
    [
        lambda x, v: pd.DataFrame({"sto": x, "ocp": v}).to_csv(index=False),
        lambda x, v: pd.DataFrame({"Ewe/mV": 1000 * v, "Q/mAh": 4.2 * (1 - x)}).to_csv(
            index=False, sep=";", decimal=","
        ),
        lambda x, v: pd.DataFrame({"x": x, "v": v}).to_csv(index=False, header=False, sep=" "),
        lambda x, v: (
            "# a remark\n" + pd.DataFrame({"v": v, "x": 100 * (1 - x)})[::-1].to_csv(index=False, header=False)
        ),
    ],
    ids=["plain", "reversed mV", "no header", "potential first"],
)
def test_a_half_cell_reads_however_it_was_written(name, written, tmp_path):
    lithiation = np.linspace(0, 1, 101)
    (tmp_path / "half.csv").write_text(written(lithiation, published(name)(lithiation)))
    found = read_half_cell(tmp_path / "half.csv")
    assert (found.lithiation, found.potential_v) == (
        pytest.approx(lithiation),
        pytest.approx(published(name)(lithiation)),
    )


@pytest.mark.parametrize(
    ("halves", "told"),
    [
        (("graphite", "nmc"), "not swapped"),
        (("nmx",), "neither a file nor one of"),
        ((pd.DataFrame({"x": [0, 1], "v": [4, 3]}),), "10 or more"),
        ((pd.DataFrame({"x": np.r_[0:1:50j, 1:0:50j], "v": np.r_[4:3:50j, 3.3:4.3:50j]}),), "several potentials"),
    ],
)
def test_half_cells_that_cannot_be_right_are_refused(halves, told):
    with pytest.raises(wb.WorkbenchError, match=told):
        wb.fit_modes(DATA.path("NMC"), *halves)


def test_fast_cycles_and_wrong_half_cells_are_warned_of():
    fast = wb.fit_modes(wb.dataset("simulated-lfp-ageing").path("Cell 1"), "lfp")
    assert any("Use C/10 or slower" in note.text for note in fast.notes)
    assert "poorly" in wb.fit_modes(DATA.path("NMC"), "lfp").notes[0].text


def test_the_tum_cell_agrees_with_pydma_and_pyprobe(tmp_path):
    cell, positive, negative = (str(measured(f"tum-p45b/{name}*")) for name in ("P45B", "cathode", "anode"))
    words = ["modes", cell, "--positive", positive, "--negative", negative, "-o", str(tmp_path / "modes.csv")]
    assert CliRunner().invoke(app, words).exit_code == 0
    table = pd.read_csv(tmp_path / "modes.csv")
    assert table[MODES].iloc[-1].tolist() == pytest.approx([0.182, 0.029, 0.128], abs=0.01)
    assert table["rmse_v"].mean() < 0.0068
