"""Cells of varied chemistry and size, simulated by a plain transcription of the equations in the manual."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from known_cell import as_table, protocol

from workbench.core.cell.model import CellModel, Circuit, TemperatureLaw
from workbench.core.cell.ocv import Ocv, crowded_at_ends
from workbench.core.samples import Samples


def _knees(soc):
    return -0.5 * np.exp(-np.maximum(soc, -0.02) / 0.03)


OCVS = {
    "nmc": lambda z: 3.45 + 0.5 * z + 0.23 * z**2 + _knees(z),
    "lco": lambda z: 3.7 + 0.1 * z + 0.38 * z**3 + _knees(z),
    "lfp": lambda z: 3.24 + 0.05 * z + 0.02 * np.tanh((z - 0.7) / 0.04) + 0.25 * np.exp((z - 1) / 0.008) + _knees(z),
    "lto": lambda z: 2.1 + 0.35 * z + 0.2 * z**6 + _knees(z),
}
HALF_GAPS_V = {"nmc": 0.0, "lco": 0.0, "lfp": 0.015, "lto": 0.005}
REFERENCE_K = 298.15


@dataclass(frozen=True)
class MadeCell:
    """Resistances are given in volts at 1C, so that they scale with the size."""

    chemistry: str = "nmc"
    capacity_ah: float = 3.0
    r0_v: float = 0.05
    pairs: tuple = ((0.02, 3.0), (0.03, 25.0), (0.025, 200.0))
    tafel_v: float = 0.09
    lags: tuple = ((60.0, 50.0), (120.0, 300.0))
    activation_k: float = 3000.0
    rate: float = 20.0
    easing: float = 0.1
    entropic_v_per_k: float = 0.0

    @property
    def half_gap_v(self):
        return HALF_GAPS_V[self.chemistry]

    def ocv(self, soc):
        return OCVS[self.chemistry](np.asarray(soc, dtype=float))

    def arrhenius(self, celsius):
        return np.exp(self.activation_k * (1 / (celsius + 273.15) - 1 / REFERENCE_K))

    def run(self, time, current, soc0, celsius=25.0, side=None, noise_v=0.0, seed=0):
        """The samples and the true SOC, from rest."""
        h = side if side is not None else 1.0 if soc0 == 1 else -1.0
        soc, pairs, lags, socs, volts = soc0, [0.0] * len(self.pairs), [0.0] * len(self.lags), [], []
        cold = self.arrhenius(celsius)
        for dt, rate_c in zip(np.diff(time, prepend=time[0]), np.asarray(current) / self.capacity_ah, strict=True):
            moved = rate_c * dt / 3600
            soc += moved
            goal = np.sign(moved) / self.easing
            h = min(max(goal + (h - goal) * np.exp(-self.easing * self.rate * abs(moved)), -1), 1)
            for q, (size_v, tau) in enumerate(self.pairs):
                settled = self.tafel_v * np.arcsinh(cold * size_v * rate_c / self.tafel_v)
                pairs[q] = settled + (pairs[q] - settled) * np.exp(-dt / tau)
            for m, (seconds, tau) in enumerate(self.lags):
                settled = cold * seconds * rate_c / 3600
                lags[m] = settled + (lags[m] - settled) * np.exp(-dt / tau)
            socs.append(soc)
            volts.append((soc + sum(lags), h * self.half_gap_v + cold * self.r0_v * rate_c + sum(pairs)))
        surface, rest = np.array(volts).T
        voltage = self.ocv(surface) + rest + self.entropic_v_per_k * (celsius - 25)
        voltage += np.random.default_rng(seed).normal(0, noise_v, len(time))
        return Samples(time, current, voltage, np.full(len(time), float(celsius))), np.array(socs)

    def steps(self, steps, soc0, **options):
        """From (rate in C, duration, logging interval) steps."""
        return self.run(*protocol([(c * self.capacity_ah, *rest) for c, *rest in steps]), soc0, **options)

    def slow_test(self, **options):
        hours = 25 * 3600
        return self.steps([(0, 600, 60), (-0.04, hours, 60), (0, 3600, 60), (0.0399, hours, 60)], 1.0, **options)[0]

    def pulse_test(self, **options):
        level = [(-1, 342, 2), (0, 120, 1), (0, 1200, 10), (-2, 10, 1), (0, 60, 1), (2, 10, 1), (0, 60, 1)]
        return self.steps([(0, 120, 1), *level * 10], 1.0, **options)[0]

    def drive(self, seconds, soc0=0.95, seed=0, mean_c=-0.5, every_s=1.0, **options):
        random = np.random.default_rng(seed)
        held = np.repeat(random.normal(mean_c, 0.8, seconds), random.integers(1, 20, seconds))[:seconds]
        held[:30] = 0
        return self.run(every_s * np.arange(seconds), self.capacity_ah * held, soc0, seed=seed, **options)

    @cache  # noqa: B019 - a few cells, for the length of the tests
    def model(self):
        knots, step = crowded_at_ends(128), 1e-6
        volts, slopes = self.ocv(knots), (self.ocv(knots + step) - self.ocv(knots - step)) / (2 * step)
        tables = dict.fromkeys(("r0_discharge_ohm", "r0_charge_ohm"), self.r0_v / self.capacity_ah)
        for q, (size_v, tau) in enumerate(self.pairs, 1):
            tables |= {f"r{q}_ohm": size_v / self.capacity_ah, f"tau{q}_s": tau, f"tafel{q}_v": self.tafel_v}
        for m, (seconds, tau) in enumerate(self.lags, 1):
            tables |= {f"lag{m}_s": seconds, f"lag_tau{m}_s": tau}
        slopes_k = {name: self.activation_k for name in tables if name.endswith("_ohm") or name[:4] in ("lag1", "lag2")}
        tables |= {"hysteresis_scale": 1.0, "ocv_offset_v": 0.0}
        return CellModel(
            self.capacity_ah,
            Ocv(knots, volts - self.half_gap_v, slopes, volts + self.half_gap_v, slopes),
            Circuit.from_tables(np.array([0.5]), {name: np.array([one]) for name, one in tables.items()}, 25.0),
            hysteresis_rate=self.rate * (self.half_gap_v > 0),
            hysteresis_easing=self.easing,
            fitted_law=TemperatureLaw(slopes_k, 30.0),
        )


def varied_cell(seed):
    random = np.random.default_rng(seed)
    return MadeCell(
        list(OCVS)[seed % len(OCVS)],
        float(np.exp(random.uniform(np.log(0.05), np.log(300)))),
        r0_v=random.uniform(0.02, 0.08),
        rate=random.uniform(10, 60),
        easing=random.uniform(0.05, 1),
    )


def with_temperature(samples):
    return as_table(samples).assign(surface_temperature_celsius=samples.temperature_celsius)
