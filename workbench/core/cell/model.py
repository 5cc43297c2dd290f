"""The cell model's parameters. docs/methods.md has its equations and signs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.cell.ocv import Ocv

MAX_RC_PAIRS = 3
DIFFUSION_MODES = 2
ZERO_CELSIUS_K = 273.15

_Derived = TypeVar("_Derived")


def parameter_names(rc_pairs: int) -> list[str]:
    """The tables of a linear circuit."""
    pairs = range(1, rc_pairs + 1)
    return ["r0_discharge_ohm", "r0_charge_ohm", *(f"r{q}_ohm" for q in pairs), *(f"tau{q}_s" for q in pairs)]


def physics_names(rc_pairs: int) -> list[str]:
    """The tables that the global model adds to those."""
    modes = range(1, DIFFUSION_MODES + 1)
    return [
        *(f"tafel{q}_v" for q in range(1, rc_pairs + 1)),
        *(f"lag{m}_s" for m in modes),
        *(f"lag_tau{m}_s" for m in modes),
        "hysteresis_scale",
        "ocv_offset_v",
    ]


@dataclass(frozen=True, eq=False)
class Circuit:
    """Tables against SOC: straight between the knots and level beyond them. Pairs run from fast to slow."""

    soc: Array
    r0_discharge_ohm: Array
    r0_charge_ohm: Array
    r_ohm: Array  # knots × pairs
    tau_s: Array  # knots × pairs
    celsius: float = np.nan  # the cell's temperature when they were measured, if known
    physics: Mapping[str, Array] = field(default_factory=dict)  # all of `physics_names`, or none in a linear circuit

    def __post_init__(self) -> None:
        for name in ("soc", "r0_discharge_ohm", "r0_charge_ohm", "r_ohm", "tau_s"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        if self.soc.ndim != 1 or not len(self.soc) or not (np.diff(self.soc) > 0).all():
            raise ValueError("the circuit needs rising SOC knots")
        curves = (self.r0_discharge_ohm, self.r0_charge_ohm, *self.physics.values())
        if any(curve.shape != self.soc.shape for curve in curves) or self.r_ohm.shape[:-1] != self.soc.shape:
            raise ValueError("each circuit table needs one row for each SOC knot")
        if self.r_ohm.shape != self.tau_s.shape or self.rc_pairs > MAX_RC_PAIRS:
            raise ValueError(
                f"the circuit takes up to {MAX_RC_PAIRS} pairs, each with a resistance and a time constant"
            )

    @classmethod
    def from_rows(cls, soc: Array, rows: Array, celsius: float = np.nan) -> "Circuit":
        """A linear circuit, from columns in the order of `parameter_names`."""
        pairs = (rows.shape[1] - 2) // 2
        return cls(soc, rows[:, 0], rows[:, 1], rows[:, 2 : 2 + pairs], rows[:, 2 + pairs :], celsius)

    @classmethod
    def from_tables(cls, soc: Array, tables: Mapping[str, Array], celsius: float = np.nan) -> "Circuit":
        pairs = sum(name.startswith("tau") for name in tables)
        linear, further = parameter_names(pairs), physics_names(pairs)
        if unknown := tables.keys() - {*linear, *further}:
            raise ValueError(f"its circuit has a table too many ({', '.join(sorted(unknown))})")
        physics = {name: frozen(tables[name]) for name in further} if tables.keys() & set(further) else {}
        return replace(cls.from_rows(soc, np.column_stack([tables[name] for name in linear]), celsius), physics=physics)

    @property
    def rows(self) -> Array:
        """One row for each knot, in the order of `parameter_names`."""
        return np.column_stack([self.r0_discharge_ohm, self.r0_charge_ohm, self.r_ohm, self.tau_s])

    @property
    def tables(self) -> dict[str, Array]:
        """Every table by name."""
        return {**dict(zip(parameter_names(self.rc_pairs), self.rows.T, strict=True)), **self.physics}

    def on(self, soc: Array) -> "Circuit":
        """The same tables at other knots."""
        tables = {name: np.interp(soc, self.soc, values) for name, values in self.tables.items()}
        return Circuit.from_tables(soc, tables, self.celsius)

    @property
    def rc_pairs(self) -> int:
        return int(self.r_ohm.shape[1])

    def resistance_after(self, seconds: float) -> float:
        """The median over SOC, for a small discharge from rest."""
        return float(np.median(self.r0_discharge_ohm + (self.r_ohm * -np.expm1(-seconds / self.tau_s)).sum(axis=1)))


@dataclass(frozen=True)
class TemperatureLaw:
    """Between two circuits, the logarithm of each table plus `floor` is straight in 1/T. The OCV's offset is itself.

    For `extrapolation_k` beyond the coldest and the warmest, each table follows its Arrhenius slope, if it has one.
    """

    activation_k: Mapping[str, float]
    extrapolation_k: float
    floor: float = 0.0

    @classmethod
    def of_levels(cls, circuits: Sequence[Circuit]) -> "TemperatureLaw":
        """For circuits fitted one by one: every resistance takes the slope of the total after ten seconds."""
        if len(circuits) == 1:
            return cls({}, 0.0)
        inverse = [1 / (circuit.celsius + ZERO_CELSIUS_K) for circuit in circuits]
        ohms = np.maximum([circuit.resistance_after(10) for circuit in circuits], 1e-9)
        slope = float(np.clip(np.polyfit(inverse, np.log(ohms), 1)[0], 500, 10_000))
        knots = _shared_knots(circuits)
        # The floor keeps a pair that vanished at one temperature from vanishing between them.
        floor = 0.02 * float(np.median([circuit.on(knots).r0_discharge_ohm for circuit in circuits]))
        return cls({name: slope for name in circuits[0].tables if name.endswith("_ohm")}, 15.0, floor)


@dataclass(frozen=True, eq=False)
class CellModel:
    capacity_ah: float
    ocv: Ocv
    circuit: Circuit  # for a recording with no temperature
    coulombic_efficiency: float = 1.0  # the share of the charge put in that is stored
    hysteresis_rate: float = 0.0  # γ, per unit of SOC moved; 0 is a model without hysteresis
    other_circuits: tuple[Circuit, ...] = ()  # at other temperatures
    from_drives: bool = False  # drive cycles shaped the circuit
    hysteresis_easing: float = 1.0  # κ: 1 nears a branch exponentially, and 0 crosses to it at an even pace
    fitted_law: TemperatureLaw | None = None  # None: `TemperatureLaw.of_levels`

    def __post_init__(self) -> None:
        if not (0 < self.capacity_ah < np.inf and 0 < self.coulombic_efficiency <= 1):
            raise ValueError("the capacity must be positive, and the coulombic efficiency above 0 and at most 1")
        if not (0 <= self.hysteresis_rate < np.inf and 0 < self.hysteresis_easing <= 1):
            raise ValueError("the hysteresis rate must be 0 or more, and its easing above 0 and at most 1")
        for circuit in self.circuits:
            if not (np.isfinite(circuit.rows).all() and (circuit.rows >= 0).all() and (circuit.tau_s > 0).all()):
                raise ValueError("resistances must be 0 or more, and time constants above 0")
            for name, values in circuit.physics.items():
                if not (np.isfinite(values).all() and (name == "ocv_offset_v" or (values > 0).all())):
                    raise ValueError(f"{name} must be a number{' above 0' * (name != 'ocv_offset_v')} at every knot")
        alike = len({(circuit.rc_pairs, bool(circuit.physics)) for circuit in self.circuits}) == 1
        if not (alike and (np.diff([circuit.celsius for circuit in self.circuits]) > 0).all()):
            raise ValueError("each circuit needs a temperature of its own, and the same number of RC pairs")
        if (law := self.fitted_law) is not None:
            slopes_sound = all(abs(slope) < 1e5 for slope in law.activation_k.values())
            if not (slopes_sound and 0 <= law.extrapolation_k <= 100 and 0 <= law.floor < np.inf):
                raise ValueError("the temperature law has a number out of range")
            if law.extrapolation_k and np.isnan(self.circuit.celsius):
                raise ValueError("a circuit with no temperature cannot be taken to another")

    @property
    def is_global(self) -> bool:
        """Whether it is the global model, and not the papers' linear circuit."""
        return bool(self.circuit.physics)

    @property
    def circuits(self) -> list[Circuit]:
        """From cold to warm."""
        return sorted((self.circuit, *self.other_circuits), key=lambda circuit: circuit.celsius)

    @property
    def reference_celsius(self) -> float:
        return 25.0 if np.isnan(self.circuit.celsius) else self.circuit.celsius

    @cached_property
    def temperature_law(self) -> TemperatureLaw:
        return self.fitted_law or TemperatureLaw.of_levels(self.circuits)

    @property
    def follows_temperature(self) -> bool:
        return bool(self.other_circuits or self.temperature_law.extrapolation_k)

    def tables_at(self, celsius: Array) -> tuple[Array, dict[str, Array]]:
        """Shared SOC knots, and each table as temperatures × knots."""
        circuits, law = self.circuits, self.temperature_law
        if not self.follows_temperature:
            tables = self.circuit.tables.items()
            return self.circuit.soc, {name: np.tile(values, (len(celsius), 1)) for name, values in tables}
        knots = _shared_knots(circuits)
        shares, beyond = temperature_shares([circuit.celsius for circuit in circuits], celsius, law.extrapolation_k)
        each, found = [(one if len(one.soc) == len(knots) else one.on(knots)).tables for one in circuits], {}
        for name in each[0]:
            values = np.array([tables[name] for tables in each])
            if name == "ocv_offset_v":
                found[name] = shares @ values
            else:
                between = np.maximum(np.exp(shares @ np.log(values + law.floor + 1e-12)) - law.floor, 0)
                found[name] = between * np.exp(law.activation_k.get(name, 0.0) * beyond)[:, None]
        return knots, found

    def circuit_at(self, celsius: float) -> Circuit:
        knots, tables = self.tables_at(np.array([celsius]))
        return Circuit.from_tables(knots, {name: values[0] for name, values in tables.items()}, celsius)


def temperature_shares(measured: Sequence[float], celsius: Array, extrapolation_k: float) -> tuple[Array, Array]:
    """Each measured temperature's share in each wanted one, and how far beyond them all that lies in 1/T."""
    anchors = -1 / (np.array(measured) + ZERO_CELSIUS_K)
    wanted = -1 / (np.clip(celsius, measured[0] - extrapolation_k, measured[-1] + extrapolation_k) + ZERO_CELSIUS_K)
    shares = np.column_stack([np.interp(wanted, anchors, unit) for unit in np.eye(len(anchors))])
    return shares, np.clip(wanted, anchors[0], anchors[-1]) - wanted


def _shared_knots(circuits: Sequence[Circuit]) -> Array:
    return np.unique(np.concatenate([circuit.soc for circuit in circuits]))


def once_per_model(derive: Callable[[CellModel], _Derived]) -> Callable[[CellModel], _Derived]:
    """Keep what is derived from a model for as long as the model lives."""
    known: WeakKeyDictionary[CellModel, _Derived] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(model: CellModel) -> _Derived:
        if model not in known:
            known[model] = derive(model)
        return known[model]

    return remembered
