from dataclasses import replace

import numpy as np
import pytest
from known_cell import KnownCell, protocol, random_drive, true_ocv
from scipy.optimize import least_squares

from workbench.core.cell.fitting.fit import FitSettings, fit_cell
from workbench.core.cell.fitting.pulse_fit import fit_pulse
from workbench.core.cell.fitting.start_soc import StartSoc, start_notes
from workbench.core.samples import Samples
from workbench.errors import FitError

PULSE = protocol([(0, 10, 1), (-4, 30, 0.5), (0, 200, 1), (4, 30, 0.5), (0, 540, 2)])
LEVELS = FitSettings(circuit="levels")
TRUTH = [0.03, 0.024, 0.012, 0.02, 8, 150]


def one_pulse(cell, rc_pairs, steps=PULSE, **noise):
    samples, soc = cell.run(*steps, 0.5, **noise)
    return fit_pulse(samples, slice(0, len(samples)), true_ocv(soc), rc_pairs)


def texts(fit):
    return " ".join(note.text for note in fit.notes if note.level == "warning")


@pytest.mark.parametrize("pairs", [[], [(0.015, 25)], [(0.012, 8), (0.02, 150)], [(0.01, 2), (0.012, 20), (0.02, 200)]])
def test_clean_pulses_give_back_their_parameters(pairs):
    expected = [0.03, 0.024, *(r for r, _ in pairs), *(tau for _, tau in pairs)]
    assert one_pulse(KnownCell(pairs=pairs), len(pairs)).value == pytest.approx(expected, rel=1e-3)


def test_the_fit_reaches_the_optimum_that_scipy_finds_from_the_truth():
    fit = one_pulse(KnownCell(), 2, noise_v=0.002)
    samples = fit.trace.samples

    def residual(p):
        cell = KnownCell(pairs=[(p[2], p[4]), (p[3], p[5])])
        cell.r0 = lambda soc, current: p[int(current > 0)]
        model, soc = cell.run(*PULSE, 0.5)
        return model.voltage_v + p[6] + p[7] * soc - samples.voltage_v

    best = least_squares(residual, [*TRUTH, 0, 0], x_scale=[*TRUTH, 0.01, 0.1])
    assert fit.trace.rmse_v == pytest.approx(np.sqrt(np.mean(best.fun**2)), rel=1e-5)


def test_standard_errors_match_the_scatter_of_repeated_fits():
    fits = [one_pulse(KnownCell(), 2, noise_v=0.0005, seed=seed) for seed in range(80)]
    scatter = np.std([fit.value for fit in fits], axis=0, ddof=1)
    assert np.mean([fit.error for fit in fits], axis=0) == pytest.approx(scatter, rel=0.25)


def test_a_voltage_logged_late_does_not_spoil_r0():
    samples, soc = KnownCell().run(*protocol([(0, 5, 0.1), (-4, 10, 0.1), (0, 60, 0.1), (0, 600, 1)]), 0.5)
    late = Samples(samples.time_s, samples.current_a, np.r_[samples.voltage_v[:2], samples.voltage_v[:-2]])
    assert fit_pulse(late, slice(0, len(late)), true_ocv(soc), 2).value[0] == pytest.approx(0.03, rel=0.03)


def test_tables_and_hysteresis_are_recovered_from_a_whole_pulse_test():
    cell = KnownCell(gap_v=0.012, gamma=60)
    fit = fit_cell([cell.slow_test(noise_v=2e-4)], [(cell.pulse_test(noise_v=2e-4), None)], [], LEVELS)
    assert fit.model.circuit.soc == pytest.approx(np.linspace(0.1, 1, 10), abs=0.005)
    assert np.median(fit.model.circuit.rows, axis=0) == pytest.approx(TRUTH, rel=0.05)
    assert fit.model.hysteresis_rate == pytest.approx(60, rel=0.15)


def test_tables_follow_parameters_that_change_with_soc():
    cell = KnownCell(tilt=0.6)
    circuit = fit_cell([cell.slow_test()], [(cell.pulse_test(), None)], [], LEVELS).model.circuit
    assert circuit.rows[:-1] == pytest.approx(np.outer(cell.scale(circuit.soc[:-1]), TRUTH), rel=0.1)


def test_drive_cycles_alone_give_back_the_circuit():
    cell = KnownCell(gap_v=0.012, gamma=60)
    drives = [(cell.run(*random_drive(6000, seed), 0.9, noise_v=0.001, seed=seed)[0], None) for seed in (1, 2)]
    fit = fit_cell([cell.slow_test()], [], drives, LEVELS)
    assert [drive.start_soc for drive in fit.drives] == pytest.approx([0.9, 0.9], abs=0.003)
    assert np.median(fit.model.circuit.rows, axis=0) == pytest.approx(TRUTH, rel=0.05)
    assert fit.model.hysteresis_rate == pytest.approx(60, rel=0.2)


def test_a_pulse_test_that_opens_under_load_is_placed_by_its_rests():
    cell = KnownCell()
    whole = cell.pulse_test()
    opened = whole[int(np.flatnonzero(whole.current_a == -2)[90]) :]
    fit = fit_cell([cell.slow_test()], [(opened, None)], [], LEVELS)
    assert fit.pulse_tests[0].start_soc == pytest.approx(0.95, abs=0.005)


def test_steps_with_long_rests_serve_as_pulses():
    cell = KnownCell()
    titration = cell.run(*protocol([(0, 600, 10), *[(-2, 360, 2), (0, 1800, 2)] * 10]), 1.0)[0]
    circuit = fit_cell([titration], [(titration, None)], [], LEVELS).model.circuit
    assert np.median(circuit.rows, axis=0)[[0, 2, 3, 4, 5]] == pytest.approx(np.delete(TRUTH, 1), rel=0.02)


def test_what_the_data_cannot_identify_is_named():
    cell = KnownCell()
    brief = cell.run(*protocol([(0, 5, 0.1), (-4, 10, 0.1), (0, 10, 0.1)]), 0.5, noise_v=0.001)[0]
    fit = fit_cell([cell.slow_test()], [(brief, 0.5)], [], replace(LEVELS, rc_pairs=3))
    assert np.isnan(fit.circuit_errors[0].r0_charge_ohm).all()
    assert all(words in texts(fit) for words in ("no charge current", "RC pair", "measured only at 50% SOC"))


def test_a_sound_pulse_test_gets_no_warning():
    cell = KnownCell()
    fit = fit_cell([cell.slow_test()], [(cell.pulse_test(noise_v=2e-4), None)], [], LEVELS)
    assert [note for note in fit.notes if note.level == "warning" and note not in fit.slow_test.notes] == []


@pytest.mark.parametrize("circuit", ["global", "levels"])
def test_unsuitable_tests_are_refused_in_words(circuit):
    cell = KnownCell()
    slow, drive = cell.slow_test(), cell.run(*random_drive(3000), 0.9)[0]
    for slow_tests, pulses, drives, message in [
        ([slow], [(slow, None)], [], "Found no pulses"),
        *[([slow], [(drive, None)], [], "Found no pulses")] * (circuit == "levels"),
        ([], [], [(drive, None)], "needs a slow test"),
        ([drive], [], [(drive, None)], "no slow charge or discharge"),
        ([slow], [], [], "Add a pulse test or a drive cycle"),
        ([slow], [], [(drive[:50], None)], "too little current"),
        ([slow], [], [(replace(drive, current_a=1000 * drive.current_a), 0.9)], "current's unit"),
    ]:
        with pytest.raises(FitError, match=message):
            fit_cell(slow_tests, pulses, drives, FitSettings(circuit=circuit))


def test_many_sound_starts_share_a_note_and_a_doubtful_one_keeps_its_warning():
    sound = [(name, StartSoc(0.9, 0.02, "its opening rest")) for name in "abc"]
    others = [("d", StartSoc(0.5, 0.1, "its opening rest", "Flat")), ("given", StartSoc(1.0, 0.0, ""))]
    warning, shared = start_notes([*sound, *others])
    assert (warning.level, shared.level) == ("warning", "info") and warning.text.startswith("d is taken")
    assert shared.text.count("at 90.0% SOC, give or take 2") == 3 and "given" not in shared.text
