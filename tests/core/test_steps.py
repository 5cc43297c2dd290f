from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_cell import KnownCell, protocol, random_drive
from measured import measured

from workbench.core.cycles import cycle_numbers
from workbench.core.samples import Samples
from workbench.core.steps import split_steps
from workbench.io.read.source import read


def cycling(cycles=3, cv_points=120, noise_a=0.0, step_column=False):
    """CC-CV charge, rest, CC discharge, rest."""
    taper = np.exp(-np.linspace(0, 3.5, cv_points + 1)[1:])
    parts = [
        (np.full(300, 10.0), np.ones(300), np.linspace(3.5, 4.2, 300)),
        (np.full(cv_points, 1800 / cv_points), taper, np.full(cv_points, 4.2)),
        (np.full(60, 10.0), np.zeros(60), np.linspace(4.19, 4.18, 60)),
        (np.full(175, 10.0), np.full(175, -2.0), np.linspace(4.1, 3.0, 175)),
        (np.full(60, 10.0), np.zeros(60), np.linspace(3.2, 3.4, 60)),
    ] * cycles
    dt, current, voltage = (np.concatenate(column) for column in zip(*parts, strict=True))
    step = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts]) if step_column else None
    current = current + np.random.default_rng(0).normal(0, noise_a, len(dt))
    return Samples(np.cumsum(dt), current, voltage, step=step)


@pytest.mark.parametrize("step_column", [False, True])
@pytest.mark.parametrize("cv_points", [15, 120])
@pytest.mark.parametrize("noise_a", [0.0, 0.002])
def test_cycling_is_split_into_its_steps_and_cycles(step_column, cv_points, noise_a):
    samples = cycling(3, cv_points, noise_a, step_column)
    steps = split_steps(samples)
    assert [step.kind for step in steps] == ["cc", "cv", "rest", "cc", "rest"] * 3
    assert [step.duration_s for step in steps[5:10]] == pytest.approx([3000, 1800, 600, 1750, 600], abs=20)
    assert cycle_numbers(samples, steps).tolist() == [1] * 5 + [2] * 5 + [3] * 5


def test_pulses_are_found_with_their_charge():
    steps = split_steps(KnownCell().pulse_test(noise_v=0.001))
    assert Counter(step.kind for step in steps) == {"rest": 30, "pulse": 20, "cc": 9}
    assert [step.charge_ah * 3600 for step in steps if step.kind == "pulse"][:2] == pytest.approx([-40, 40])


def test_a_drive_with_stops_is_dynamic():
    steps = split_steps(KnownCell().run(*random_drive(3000), 0.9)[0])
    assert [step.kind for step in steps] == ["dynamic", "rest", "dynamic"]


def test_noise_alone_is_a_rest():
    random = np.random.default_rng(0)
    samples = Samples(np.arange(500.0), random.normal(0, 0.002, 500), random.normal(3.7, 0.001, 500))
    assert [step.kind for step in split_steps(samples)] == ["rest"]


def test_the_cyclers_step_column_parts_steps_that_look_alike():
    time, current = protocol([(-1, 1000, 1)])
    samples = Samples(time, current, 4 - time / 2000, step=time > 400)
    assert [step.duration_s for step in split_steps(samples)] == [400, 600]


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.1, 1, 60, 500]), st.sampled_from([0, 0.01, -1, 1, 0.9])),
        min_size=1,
        max_size=60,
    )
)
def test_steps_cover_every_row_once(rows):
    dt, current = np.transpose(rows)
    steps = split_steps(Samples(np.cumsum(dt), current, 3.7 + 0.03 * current))
    assert (steps[0].start, steps[-1].stop) == (0, len(rows))
    assert all(a.start < a.stop == b.start for a, b in pairwise(steps))


@pytest.mark.parametrize(
    ("pattern", "kinds"),
    [
        ("panasonic-18650pf/25C/*HPPC*", {"pulse": 67, "rest": 68}),
        ("panasonic-18650pf/25C/*C20*", {"cc": 2, "rest": 3}),
        ("panasonic-18650pf/25C/*US06*", {"dynamic": 1, "rest": 1}),
        ("stanford-m50t/HPPC*", {"cc": 10, "pulse": 18, "rest": 27}),
    ],
)
def test_measured_tests(pattern, kinds):
    assert Counter(read(measured(pattern)).steps["kind"]) == kinds


def test_measured_cycles_are_found_without_the_cyclers_columns():
    recording = read(measured("calce-cs2/CS2_35*"))
    bare = read(recording.table[["test_time_second", "current_ampere", "voltage_volt"]])
    assert bare.steps["cycle_count"].nunique() == recording.table["cycle_count"].nunique()
