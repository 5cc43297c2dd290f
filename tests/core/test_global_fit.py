"""The global model against a plain transcription of its equations, and recovering made cells."""

from dataclasses import replace

import numpy as np
import pytest
from made_cells import MadeCell, varied_cell

from workbench.core.arrays import rms
from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.curves import Curves
from workbench.core.cell.fitting.fit import FitSettings, fit_cell
from workbench.core.cell.fitting.sensitivity import jacobian, states_along
from workbench.core.cell.simulate import simulate

NOISE = {"noise_v": 5e-4}
MIDDLE = np.linspace(0.15, 0.9, 16)


def unseen_error_v(cell, model, celsius=25.0):
    samples, _ = cell.drive(4000, seed=99, celsius=celsius)
    return rms(simulate(model, samples, 0.95).voltage_v - samples.voltage_v)


def warnings_of(fit):
    return [note.text for note in fit.notes if note.level == "warning"]


@pytest.fixture(scope="module")
def three_temperatures():
    cell = MadeCell("lto", entropic_v_per_k=2e-4)
    slow = [cell.slow_test(celsius=celsius, **NOISE) for celsius in (25, 5, 45)]
    drives = [(cell.drive(5500, seed=k, celsius=celsius, **NOISE)[0], 0.95) for k, celsius in enumerate((5, 25, 45))]
    return cell, fit_cell(slow, [(cell.pulse_test(**NOISE), None)], drives, FitSettings())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("celsius", [0.0, 25.0, 40.25])
def test_the_step_follows_the_equations_on_irregular_samples(seed, celsius):
    cell, random = varied_cell(seed), np.random.default_rng(seed)
    time = np.cumsum(random.choice([0, 0.1, 1, 7], 1500))
    samples, soc = cell.run(time, cell.capacity_ah * random.normal(-0.5, 1.5, 1500), 0.8, celsius)
    run = simulate(cell.model(), samples, 0.8)
    assert run.soc == pytest.approx(soc, abs=1e-12) and run.voltage_v == pytest.approx(samples.voltage_v, abs=2e-6)


def test_the_jacobian_matches_finite_differences():
    cell = MadeCell("lto")
    curves = Curves(cell.model(), [25.0, 0.0, 45.0], 3, hysteresis=True, free_ocv=True)
    samples, soc = cell.drive(2000, mean_c=-1.2)
    test, rows = Drive(replace(samples, temperature_celsius=np.linspace(-5, 50, 2000)), soc), np.arange(5, 2000, 10)
    weights = np.random.default_rng(0).normal(0, 0.3, curves.size)
    states, found = jacobian(curves, weights, curves.model(weights), test, rows)
    for k in {*range(0, curves.size, 5), curves.stretch_weight, curves.rate_weight, curves.easing_weight}:
        nudged = states_along(curves.model(weights + 1e-5 * (np.arange(curves.size) == k)), test, rows)
        expected = (nudged["voltage_v"] - states["voltage_v"]) / 1e-5
        assert np.linalg.norm(found[:, k] - expected) <= 0.05 * np.linalg.norm(expected) + 1e-6, k


def test_a_made_cell_is_recovered_with_no_warning(three_temperatures):
    cell, fit = three_temperatures
    circuit, true = fit.model.circuit.on(MIDDLE), cell.model().circuit
    assert circuit.r0_discharge_ohm == pytest.approx(true.r0_discharge_ohm[0], rel=0.03)
    assert np.median(circuit.rows, axis=0) == pytest.approx(true.rows[0], rel=0.15)
    assert fit.model.ocv(MIDDLE) == pytest.approx(cell.ocv(MIDDLE), abs=0.0015)
    assert fit.model.ocv.half_gap_v == pytest.approx(cell.half_gap_v, rel=0.2)
    assert warnings_of(fit) == []


@pytest.mark.parametrize("celsius", [-5.0, 5.0, 15.0, 35.0])
def test_it_holds_between_the_tested_temperatures_and_somewhat_beyond(three_temperatures, celsius):
    cell, fit = three_temperatures
    assert unseen_error_v(cell, fit.model, celsius) < (0.0015 if celsius > 0 else 0.008)


def test_the_ocv_follows_slow_tests_at_other_temperatures(three_temperatures):
    cell, fit = three_temperatures
    for celsius in (5, 45):
        offset = fit.model.circuit_at(celsius).on(MIDDLE).physics["ocv_offset_v"]
        assert offset == pytest.approx(cell.entropic_v_per_k * (celsius - 25), abs=0.001)


def test_the_standard_errors_cover_the_truth_and_grow_where_there_is_no_data():
    cell = MadeCell()
    drive = cell.drive(3000, noise_v=2e-3)[0]  # from 95 % to about half
    fit = fit_cell([cell.slow_test(**NOISE)], [], [(drive, 0.95)], FitSettings())
    circuit, error = fit.model.circuit, fit.circuit_errors[0]
    assert np.mean(np.abs(circuit.rows - cell.model().circuit.rows) < 2 * error.rows) > 0.9
    inside, outside = np.interp([0.75, 0.1], circuit.soc, error.r0_discharge_ohm)
    assert outside > 3 * inside


def test_more_temperatures_do_not_hurt(three_temperatures):
    cell, together = three_temperatures
    drive = cell.drive(5500, seed=1, **NOISE)[0]
    alone = fit_cell([cell.slow_test(**NOISE)], [(cell.pulse_test(**NOISE), None)], [(drive, 0.95)], FitSettings())
    assert unseen_error_v(cell, together.model) < unseen_error_v(cell, alone.model) + 3e-4


def test_a_drive_that_opens_under_load_is_placed_by_the_fit():
    cell = MadeCell()
    samples, soc = cell.drive(5000, mean_c=-0.6, **NOISE)
    fit = fit_cell([cell.slow_test(**NOISE)], [(cell.pulse_test(**NOISE), 1.0)], [(samples[900:], None)], FitSettings())
    assert fit.drives[0].start_soc == pytest.approx(soc[900], abs=0.004)
    assert fit.traces[-1].rmse_v < 0.002 and warnings_of(fit) == []


def test_steps_of_minutes_and_a_charge_are_enough():
    cell = MadeCell(capacity_ah=280)
    steps = cell.steps([(0, 300, 10), *[(-0.8, 400, 1), (0, 1200, 2)] * 10], 1.0, **NOISE)[0]
    charge = cell.steps([(0, 300, 10), (0.5, 5400, 5), (0, 900, 5)], 0.1, **NOISE)[0]
    fit = fit_cell([cell.slow_test(**NOISE)], [(steps, None), (charge, None)], [], FitSettings())
    assert unseen_error_v(cell, fit.model) < 0.004 and warnings_of(fit) == []


def test_a_pulse_test_alone_gives_the_ocv_too():
    cell = MadeCell()
    fit = fit_cell([], [(cell.pulse_test(**NOISE), None)], [], FitSettings(capacity_ah=cell.capacity_ah))
    assert fit.model.ocv(MIDDLE) == pytest.approx(cell.ocv(MIDDLE), abs=0.004)
    assert unseen_error_v(cell, fit.model) < 0.004


def test_the_model_without_a_test_is_close_to_a_fit_without_it():
    cell = MadeCell()
    slow, pulses = [cell.slow_test(**NOISE)], [(cell.pulse_test(**NOISE), 1.0)]
    usual = (cell.drive(5000, **NOISE)[0], 0.95)
    odd = (replace(cell, r0_v=0.054).drive(5000, seed=1, **NOISE)[0], 0.95)
    both, refitted = (fit_cell(slow, pulses, drives, FitSettings()) for drives in ([usual, odd], [usual]))
    whole, without, wanted = (
        model.circuit.resistance_after(1) for model in (both.model, both.model_without(both.drives[1]), refitted.model)
    )
    assert abs(without - wanted) < 0.3 * abs(whole - wanted)


def test_a_few_seconds_of_pulse_fall_back_to_a_linear_circuit():
    cell = MadeCell()
    brief = cell.steps([(0, 5, 0.1), (-1, 10, 0.1), (0, 10, 0.1)], 0.5)[0]
    fit = fit_cell([cell.slow_test()], [(brief, 0.5)], [], FitSettings())
    assert not fit.model.is_global and "too brief" in fit.notes[0].text
    assert fit.model.circuit.resistance_after(0) == pytest.approx(cell.r0_v / cell.capacity_ah, rel=0.1)
