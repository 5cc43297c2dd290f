"""What a fit is asked for, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.slow_test import SlowTest
from workbench.core.cell.fitting.trace import VoltageTrace, free_run
from workbench.core.cell.fitting.uncertainty import Identification, Uncertainty
from workbench.core.cell.model import MAX_RC_PAIRS, CellModel, Circuit
from workbench.errors import FitError, Note

CIRCUITS = {"global": "Global, all tests at once", "levels": "Level by level (Xi 2019)"}


@dataclass(frozen=True)
class FitSettings:
    rc_pairs: int | None = None  # None: three in the global model, and two level by level
    hysteresis: bool | None = None  # None: on where the OCV's branches lie apart
    ocv_form: Literal["spline", "quartic"] = "spline"
    ocv_from_rests: bool = True  # let the other tests move the OCV
    coulombic_efficiency: float | None = None  # None: from the slow test
    circuit: Literal["global", "levels"] = "global"
    capacity_ah: float | None = None  # where no slow test gives it

    def __post_init__(self) -> None:
        if not (isinstance(self.pairs, int | np.integer) and 0 <= self.pairs <= MAX_RC_PAIRS):
            raise FitError(f"The circuit takes 0 to {MAX_RC_PAIRS} RC pairs, not {self.rc_pairs!r}.")
        if self.hysteresis not in (None, True, False):
            raise FitError(f"Hysteresis is True, False or None (automatic), not {self.hysteresis!r}.")
        if self.ocv_form not in ("spline", "quartic"):
            raise FitError(f"The OCV form is 'spline' or 'quartic', not {self.ocv_form!r}.")
        if self.circuit not in list(CIRCUITS):
            raise FitError(f"The circuit is 'global' or 'levels', not {self.circuit!r}.")
        capacity = self.capacity_ah
        if capacity is not None and not (isinstance(capacity, int | float | np.number) and 0 < capacity < np.inf):
            raise FitError(f"The capacity is a number of ampere-hours above 0, not {capacity!r}.")
        efficiency = self.coulombic_efficiency
        if efficiency is not None and not (isinstance(efficiency, int | float) and 0.5 <= efficiency <= 1):
            raise FitError(f"The coulombic efficiency is a fraction from 0.5 to 1, not {efficiency!r}.")

    @property
    def pairs(self) -> int:
        usual = MAX_RC_PAIRS if self.circuit == "global" else 2
        return usual if self.rc_pairs is None else self.rc_pairs


@dataclass(frozen=True, eq=False)
class CellFit:
    model: CellModel
    circuit_errors: tuple[Circuit, ...]  # of the model's circuit, then of its others
    hysteresis_rate_error: float
    identifications: tuple[Identification, ...]  # likewise, for each circuit
    slow_test: SlowTest
    pulse_traces: tuple[VoltageTrace, ...]  # one for each level of each pulse test
    pulse_tests: tuple[Drive, ...]
    drives: tuple[Drive, ...]  # averaged to 1 Hz where they were faster
    notes: tuple[Note, ...]
    # For one of those tests, the model as it would be without it. None where that is not known.
    model_without: Callable[[Drive], CellModel] | None = None

    @property
    def uncertainty(self) -> Uncertainty:
        slow = self.slow_test
        return Uncertainty(slow.capacity_error_ah, slow.mismatch_ah is None, self.identifications)

    @cached_property
    def traces(self) -> tuple[VoltageTrace, ...]:
        """Each pulse level, from full to empty, then each drive."""
        levels = sorted(self.pulse_traces, key=lambda trace: (trace.samples.name, -trace.soc))
        return (*levels, *(free_run(self.model, drive) for drive in self.drives))
