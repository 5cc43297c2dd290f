import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_cell import KnownCell, protocol, true_ocv, true_ocv_slope
from measured import measured

from workbench.core.cell.fitting.ocv_fit import fit_ocv
from workbench.core.cell.fitting.slow_test import read_slow_test
from workbench.core.samples import Samples
from workbench.errors import FitError
from workbench.io.read.source import read

SOC = np.linspace(0.05, 0.95, 91)
CELL = KnownCell(gap_v=0.015, gamma=200, efficiency=0.99)


@pytest.fixture(scope="module")
def slow():
    return CELL.slow_test(noise_v=0.0005)


def test_capacity_efficiency_and_both_branches_are_recovered(slow):
    test = read_slow_test([slow])
    ocv = fit_ocv(test, CELL.model().circuit)
    assert (test.capacity_ah, test.coulombic_efficiency) == pytest.approx((2.0, 0.99), rel=1e-3)
    assert ocv(SOC, -1) == pytest.approx(true_ocv(SOC) - 0.015, abs=6e-4)
    assert ocv(SOC, 1) == pytest.approx(true_ocv(SOC) + 0.015, abs=6e-4)
    assert ocv.slope(SOC) == pytest.approx(true_ocv_slope(SOC), abs=0.03)


def test_the_branches_may_come_in_separate_files_in_any_order(slow):
    apart = fit_ocv(read_slow_test([slow[1540:], slow[:1540]]))
    assert apart(SOC) == pytest.approx(fit_ocv(read_slow_test([slow]))(SOC), abs=1e-6)


def test_a_charge_alone_gives_the_capacity(slow):
    test = read_slow_test([slow[1540:]])
    assert (test.discharge, test.capacity_ah) == (None, pytest.approx(2 / 0.99, rel=1e-3))


def test_a_partial_charge_is_not_stretched(slow):
    test = read_slow_test([slow[:2600]])
    assert "covers only 0% to 69%" in test.notes[-1].text
    assert fit_ocv(test, CELL.model().circuit)(SOC) == pytest.approx(true_ocv(SOC), abs=0.005)


def test_a_stepwise_test_gives_its_relaxed_voltages():
    down, up = ([(sign * 1.0, 360, 5), (0, 3600, 60)] * 20 for sign in (-1, 1))
    test = read_slow_test([KnownCell().run(*protocol([(0, 600, 60), *down, *up]), 1.0)[0]])
    assert test.discharge.stepwise and test.charge.stepwise
    assert fit_ocv(test)(SOC) == pytest.approx(true_ocv(SOC), abs=3e-4)


@given(st.integers(0, 1000))
def test_the_curve_rises_even_on_a_noisy_plateau(seed):
    time, current = protocol([(-0.1, 72000, 60)])
    soc = 1 - time / 72000
    plateau = 3.3 - 0.8 * np.exp(-40 * soc) + 0.2 * np.exp(-90 * (1 - soc))
    noisy = plateau + np.random.default_rng(seed).normal(0, 0.003, len(soc))
    ocv = fit_ocv(read_slow_test([Samples(time, current, noisy)]))
    assert (np.diff(ocv(np.linspace(-0.1, 1.1, 3001))) > 0).all()


def test_the_slope_is_the_derivative_and_has_no_jumps(slow):
    ocv = fit_ocv(read_slow_test([slow]))
    assert ocv.slope(SOC) == pytest.approx((ocv(SOC + 1e-6) - ocv(SOC - 1e-6)) / 2e-6, rel=1e-5)
    assert ocv.slope(ocv.soc + 1e-12) == pytest.approx(ocv.slope(ocv.soc - 1e-12), abs=1e-4)


def test_the_quartic_returns_a_polynomials_coefficients():
    assert KnownCell().model().ocv.quartic() == pytest.approx([3.3, 1.1, -0.9, 0.65, 0], abs=1e-9)


def test_a_reversed_sign_is_named(slow):
    with pytest.raises(FitError, match="sign is probably reversed"):
        read_slow_test([Samples(slow.time_s, -slow.current_a, slow.voltage_v)])


def test_measured_branches_that_do_not_close_are_reported():
    test = read_slow_test([read(measured("panasonic-18650pf/25C/*C20*")).samples])
    assert (test.capacity_ah, test.coulombic_efficiency) == (pytest.approx(2.997, abs=0.001), 1)
    assert "2.997 Ah out and 2.616 Ah in" in test.notes[0].text
