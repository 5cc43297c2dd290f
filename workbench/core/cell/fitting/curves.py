"""The global model's unknowns: smooth curves in SOC and temperature, and what is assumed of them before any data.

Each weight is standard normal a priori. Where the tests say nothing, a curve therefore stays level and usual.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebvander

from workbench.core.arrays import Array, frozen
from workbench.core.cell.fitting.uncertainty import Identification
from workbench.core.cell.model import ZERO_CELSIUS_K, CellModel, Circuit, TemperatureLaw, temperature_shares
from workbench.core.cell.ocv import Ocv, crowded_at_ends

KNOTS = crowded_at_ends(32)
_SOC_TERMS, _CROSS_TERMS, _OCV_TERMS, _GAP_TERMS = 10, 4, 24, 10  # Chebyshev polynomials
_TEMPERATURE_SCALE_K = 15.0  # over which a curve may leave its Arrhenius line
_UNIT_ACTIVATION_K = 4000.0  # 33 kJ/mol
_EXTRAPOLATION_K = 30.0
_STARTING_TAUS_S = {0: (), 1: (20.0,), 2: (5.0, 100.0), 3: (2.0, 20.0, 200.0)}
# Standard deviations: of the OCV's level and its first polynomial, of a stretch of its SOC axis, and of the logarithm
# of the gap between its branches.
_OCV_LEVEL_V, _OCV_SHAPE_V, _STRETCH, _GAP_LEVEL, _GAP_SHAPE = 0.02, 0.012, 0.02, 0.7, 0.2
_USUAL_GAP = 0.6  # of the slow test's, whose current has widened it
_WIDEST_GAP = 3.0  # times its median, at full: there the slow charge's knee is lag, which a drive would inherit
_SLOPE_STEP = 1e-5
_REPORTED_SOC = np.linspace(0.1, 0.9, 5)


class Prior(NamedTuple):
    """Of a table's logarithm: its usual value and Arrhenius slope, then standard deviations."""

    usual: float
    activation: float  # in `_UNIT_ACTIVATION_K`
    level_std: float
    activation_std: float
    temperature_std: float  # about the Arrhenius line
    soc_std: float = 0.0  # of the first polynomial; the k-th has a k-th of it
    cross_std: float = 0.0  # how the curve in SOC changes with temperature
    soc_terms: int = _SOC_TERMS


def _priors(rc_pairs: int, resistance_ohm: float, cells: float) -> dict[str, Prior]:
    """`r0_charge_ohm` is its ratio to the discharge's, and `ocv_offset_v` is not a logarithm."""
    priors = {
        "r0_discharge_ohm": Prior(0.7 * resistance_ohm, 0.3, 1.5, 0.5, 0.25, 0.35, 0.1),
        "r0_charge_ohm": Prior(1.0, 0.0, 0.2, 0.1, 0.1, 0.15, soc_terms=3),
        "hysteresis_scale": Prior(1.0, 0.0, 0.0, 0.3, 0.3),
        "ocv_offset_v": Prior(1.0, 0.0, 0.0, 0.003 * cells, 0.003 * cells, 0.0, 0.003 * cells),
    }
    for q, tau_s in enumerate(_STARTING_TAUS_S[rc_pairs], 1):
        priors[f"r{q}_ohm"] = Prior(0.3 * resistance_ohm, 0.8, 1.5, 0.5, 0.25, 0.35, 0.1)
        priors[f"tau{q}_s"] = Prior(tau_s, 0.0, 1.0, 0.4, 0.25, 0.3, soc_terms=3)
        priors[f"tafel{q}_v"] = Prior(0.1 * cells, 0.0, 0.3, 0.3, 0.25)
    for m, tau_s in enumerate((50.0, 300.0), 1):
        priors[f"lag{m}_s"] = Prior(100.0, 0.8, 0.5, 0.5, 0.25, 0.15, 0.05)
        priors[f"lag_tau{m}_s"] = Prior(tau_s, 0.0, 0.1, 0.0, 0.0)
    return priors


@dataclass(frozen=True)
class Block:
    """One table's weights: where they lie among all, and the terms that they scale."""

    weights: slice
    terms: np.ndarray
    std: Array
    usual: Array  # over all terms


class Curves:
    """Turns weights into a cell model. A term is a polynomial in SOC times a function of temperature."""

    def __init__(
        self,
        plain: CellModel,
        celsius: Sequence[float],
        rc_pairs: int,
        *,
        hysteresis: bool,
        free_ocv: bool,
    ) -> None:
        """`plain` has the capacity, the slow test's OCV and a rough R0. `celsius` starts with the reference."""
        self.plain, self.celsius, self.hysteresis, self.free_ocv = plain, list(celsius), hysteresis, free_ocv
        self.cells = max(round(float(plain.ocv(0.5)) / 3.6), 1)  # in series, for a module
        self.knows_temperature = bool(np.isfinite(celsius[0]))
        self._rising = sorted(celsius)
        self._bumps = self._temperature_bumps()
        self.by_knot = frozen(chebvander(2 * KNOTS - 1, _SOC_TERMS))
        # The functions of temperature are 1, the Arrhenius line, that line held level beyond the tests, and the bumps.
        varying = range(2, 3 + self._bumps.shape[1]) if len(celsius) > 1 else range(0)
        terms = [(k, 0) for k in range(_SOC_TERMS + 1)] + [(0, 1)] * self.knows_temperature
        terms += [(k, t) for t in varying for k in range(_CROSS_TERMS + 1)]
        self.soc_term, self.temperature_term = np.array(terms, np.intp).T.copy()

        self.blocks: dict[str, Block] = {}
        self.size = 0
        for name, prior in _priors(rc_pairs, plain.circuit.resistance_after(0), self.cells).items():
            self.blocks[name] = self._block(name, prior)
        self.ocv_std = free_ocv * self.cells * np.r_[_OCV_LEVEL_V, _OCV_SHAPE_V / np.arange(1, _OCV_TERMS + 1)]
        self.gap_std = free_ocv * np.r_[_GAP_LEVEL, _GAP_SHAPE / np.arange(1, _GAP_TERMS + 1)]
        self.ocv_weights, self.gap_weights = self._take(len(self.ocv_std)), self._take(len(self.gap_std))
        self.stretch_weight, self.rate_weight, self.easing_weight = (self._take(1).start for _ in range(3))

    def _take(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def _block(self, name: str, prior: Prior) -> Block:
        k, t = self.soc_term, self.temperature_term
        line = 2 if name == "ocv_offset_v" else 1  # an OCV is not extrapolated
        std = np.select(
            [(k == 0) & (t == 0), (k == 0) & (t == line), (k == 0) & (t > 2), (k > 0) & (t > 1), t == 0],
            [prior.level_std, prior.activation_std, prior.temperature_std, prior.cross_std, prior.soc_std],
        )
        std = std / np.maximum(k, 1) * (k <= prior.soc_terms)
        usual = (k == 0) * np.select([t == 0, t == 1], [np.log(prior.usual), prior.activation])
        terms = np.flatnonzero(std)
        return Block(self._take(len(terms)), terms, std[terms], usual)

    def _temperature_bumps(self) -> Array:
        """At the tested temperatures, the leading shapes of a Gaussian process that is 0 at the reference."""
        if len(self.celsius) < 3:
            return np.zeros((len(self.celsius), 0))
        apart = np.subtract.outer(self._rising, self._rising) / _TEMPERATURE_SCALE_K
        variances, shapes = np.linalg.eigh(np.exp(-0.5 * apart**2))
        bumps = (shapes * np.sqrt(np.abs(variances)))[:, variances > 0.02 * variances[-1]]
        return np.asarray(bumps - bumps[self._rising.index(self.celsius[0])])

    def by_temperature(self, celsius: Array) -> Array:
        """Temperatures × functions of temperature."""
        if not self.knows_temperature:
            return frozen(np.ones((len(celsius), 1)))
        shares, beyond = temperature_shares(self._rising, celsius, _EXTRAPOLATION_K)
        inverse = 1 / (np.array(self._rising) + ZERO_CELSIUS_K) - 1 / (self.celsius[0] + ZERO_CELSIUS_K)
        held = _UNIT_ACTIVATION_K * shares @ inverse
        line = held + _UNIT_ACTIVATION_K * beyond
        return frozen(np.column_stack([np.ones(len(celsius)), line, held, shares @ self._bumps]))

    def terms_at(self, celsius: float) -> Array:
        """Knots × terms."""
        return self.by_knot[:, self.soc_term] * self.by_temperature(np.array([celsius]))[0, self.temperature_term]

    def model(self, weights: Array) -> CellModel:
        coefficients = {name: block.usual.copy() for name, block in self.blocks.items()}
        for name, block in self.blocks.items():
            coefficients[name][block.terms] += block.std * weights[block.weights]
        coefficients["r0_charge_ohm"] += coefficients["r0_discharge_ohm"]
        circuits = []
        for celsius in self.celsius:
            terms = self.terms_at(celsius)
            tables = {name: np.exp(np.clip(terms @ values, -30, 30)) for name, values in coefficients.items()}
            tables["ocv_offset_v"] = terms @ coefficients["ocv_offset_v"]
            circuits.append(Circuit.from_tables(KNOTS, tables, celsius))
        law = TemperatureLaw({}, 0.0)
        if self.knows_temperature:
            slopes = {name: _UNIT_ACTIVATION_K * float(values[_SOC_TERMS + 1]) for name, values in coefficients.items()}
            law = TemperatureLaw({name: slope for name, slope in slopes.items() if slope}, _EXTRAPOLATION_K)
        rate, easing = self.hysteresis_law(weights)
        plain = self.plain
        return CellModel(
            plain.capacity_ah,
            self._ocv(weights),
            circuits[0],
            plain.coulombic_efficiency,
            rate,
            tuple(circuits[1:]),
            plain.from_drives,
            easing,
            law,
        )

    def hysteresis_law(self, weights: Array) -> tuple[float, float]:
        """γ and κ."""
        rate = float(15 * np.exp(1.5 * weights[self.rate_weight])) * self.hysteresis
        return rate, float(np.clip(scipy.special.expit(2 * weights[self.easing_weight] - 2), 1e-3, 1))

    def ocv_terms(self, soc: Array) -> Array:
        """How both branches move with each of `ocv_weights`."""
        return chebvander(2 * soc - 1, _OCV_TERMS) * self.ocv_std

    def gap_terms(self, soc: Array) -> Array:
        """How the gap's logarithm moves with each of `gap_weights`."""
        return chebvander(2 * soc - 1, _GAP_TERMS) * self.gap_std

    def stretch_term(self, soc: Array, weights: Array) -> Array:
        """How both branches move with `stretch_weight`."""
        knots = self.plain.ocv.soc
        slopes = self.plain.ocv.slope(self._stretched(knots, weights), -self.hysteresis)
        return np.interp(soc, knots, slopes * (1 - knots)) * _STRETCH * self.free_ocv

    def _stretched(self, soc: Array, weights: Array) -> Array:
        """A cell that has aged since its slow test, or a current sensor's offset, moves the empty end."""
        return soc + _STRETCH * weights[self.stretch_weight] * (1 - soc)

    def _ocv(self, weights: Array) -> Ocv:
        slow = self.plain.ocv
        if not self.free_ocv:
            return slow
        soc = (slow.soc + _SLOPE_STEP * np.array([[-1], [0], [1]])).ravel()
        discharge = (
            slow(self._stretched(soc, weights), -self.hysteresis) + self.ocv_terms(soc) @ weights[self.ocv_weights]
        )
        gap = np.zeros(len(soc))
        if self.hysteresis:
            gap = np.hypot(np.maximum(slow(soc, 1) - slow(soc, -1), 0), 0.002)
            widest = _WIDEST_GAP * max(2 * slow.half_gap_v, 0.002)
            gap *= (
                _USUAL_GAP
                / np.hypot(1, gap / widest * soc**2)
                * np.exp(self.gap_terms(soc) @ weights[self.gap_weights])
            )
        tables = []
        for below, volts, above in (discharge.reshape(3, -1), (discharge + gap).reshape(3, -1)):
            tables += [volts, (above - below) / (2 * _SLOPE_STEP)]
        return Ocv(slow.soc, *tables)

    def errors(self, model: CellModel, covariance: Array) -> list[Circuit]:
        """The standard error of each table of the reference circuit, then of the others."""
        found = []
        for circuit in (model.circuit, *model.other_circuits):
            errors = {}
            for name, values in circuit.tables.items():
                moves = self._jacobian(name, circuit.celsius)
                std = np.sqrt(np.sum((moves @ covariance[: self.size, : self.size]) * moves, axis=1))
                errors[name] = std if name == "ocv_offset_v" else values * std
            found.append(Circuit.from_tables(KNOTS, errors, circuit.celsius))
        return found

    def identification(self, circuit: Circuit, covariance: Array) -> Identification:
        """Of a circuit's tables and γ, at some of the knots."""
        knots = np.abs(KNOTS[:, None] - _REPORTED_SOC).argmin(axis=0)
        jacobians = {name: self._jacobian(name, circuit.celsius)[knots] for name in circuit.tables}
        if self.hysteresis:
            jacobians["hysteresis_rate"] = np.tile(np.eye(self.size)[self.rate_weight], (len(knots), 1))
        jacobian = np.stack(list(jacobians.values()), axis=1)
        posterior = jacobian @ covariance[: self.size, : self.size] @ jacobian.transpose(0, 2, 1)
        return Identification.of(tuple(jacobians), KNOTS[knots], posterior, np.linalg.norm(jacobian, axis=2))

    def _jacobian(self, name: str, celsius: float) -> Array:
        """Of a table's logarithm, or of the OCV's offset itself: knots × weights."""
        terms, jacobian = self.terms_at(celsius), np.zeros((len(KNOTS), self.size))
        for part in {name, name.replace("r0_charge", "r0_discharge")}:
            block = self.blocks[part]
            jacobian[:, block.weights] = terms[:, block.terms] * block.std
        return jacobian
