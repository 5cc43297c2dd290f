"""Where a recording starts, for a cell that has been fitted."""

from workbench.core.cell.fitting.placement import SocCounter
from workbench.core.cell.fitting.roles import likely_roles
from workbench.core.cell.fitting.start_soc import StartSoc
from workbench.io.recording import Recording
from workbench.topics.cell.cell import Cell


def judged_start(cell: Cell, recording: Recording) -> StartSoc:
    """From its opening rest or, for a pulse test, from all its rests. If the fit placed that test, as the fit did."""
    fitted = cell.input_from(recording) or {}
    if fitted.get("role") == "pulse" and fitted.get("start_soc") is not None:
        return StartSoc(fitted["start_soc"], 0.0, "the fit")
    counter = SocCounter(cell.model.ocv, cell.capacity_ah, cell.coulombic_efficiency, [])
    return counter.start_of(recording.samples, None, stepwise=likely_roles([recording.samples]) == ["pulse"])
