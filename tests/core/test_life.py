import numpy as np
import pytest
from known_charges import charge, cv_current, discharge, rest, table

from workbench.core.health.life import split_life
from workbench.core.samples import Samples


def life_of(frame):
    columns = (frame[name].to_numpy() for name in ("test_time_second", "current_ampere", "voltage_volt"))
    return split_life(Samples(*columns, cycle=frame.get("cycle_count")))


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("protocol", ["CC-CV", "CC-CV-CC", "CP-CV", "MC-CCV"])
def test_each_protocol_is_named_and_its_cv_phase_found(protocol, noise):
    (cycle,) = life_of(table([[rest(3.2), charge(protocol), rest(4.15)]], noise=noise))
    cv = cycle.charge.cv
    assert cycle.charge.protocol == protocol
    assert cv.duration_s == pytest.approx(1200, abs=50 if noise else 12)
    assert cv.current_a[:200] == pytest.approx(cv_current(cv.time_s[:200]), abs=0.025)
    assert cycle.charge.cc.total_ah == pytest.approx(0.8 if protocol == "MC-CCV" else 1.6, rel=0.01)


def test_a_pause_before_cv_and_an_opening_spike_belong_to_the_charge():
    current, voltage = charge()
    cut = np.argmax(voltage == 4.2)
    spike = np.array([-3.0]), np.array([3.0])
    pieces = [spike, (current[:cut], voltage[:cut]), rest(4.1, 60), (current[cut:], voltage[cut:])]
    (cycle,) = life_of(table([pieces]))
    assert (cycle.charge.protocol, cycle.charge.cv.duration_s) == ("CC-CV", 1200)
    assert cycle.charge.cc.total_ah == pytest.approx(1.6, rel=0.005)


@pytest.mark.parametrize("numbered", [True, False])
def test_capacity_comes_only_from_a_full_discharge_after_a_full_charge(numbered):
    short_charge = tuple(part[:1500] for part in charge())
    cycles = [
        [charge(), rest(4.15), discharge(1.8), rest(3.3)],
        [charge(), rest(4.15), discharge(1.8, depth=0.5), rest(3.8)],
        [charge(start=0.5), rest(4.15), discharge(1.7), rest(3.3)],
        [short_charge, rest(3.8), discharge(0.9), rest(3.3)],
    ]
    found = life_of(table(cycles, numbered=numbered, noise=0.001))
    assert [cycle.number for cycle in found] == [1, 2, 3, 4]
    assert [cycle.capacity_ah for cycle in found] == pytest.approx([1.8, np.nan, 1.7, np.nan], rel=2e-3, nan_ok=True)
    assert [cycle.after_full_discharge for cycle in found] == [False, True, False, True]


def test_charges_logged_back_to_back_are_told_apart_without_cycle_numbers():
    found = life_of(table([[charge(slowing=slowing)] for slowing in (1, 1.5, 2)], numbered=False))
    assert [cycle.charge.cv.duration_s for cycle in found] == pytest.approx([1200, 1800, 2400], abs=4)


def test_a_cycle_count_that_starts_again_carries_on():
    frame = table([[charge(), discharge(1.8)]] * 4)
    frame["cycle_count"] = frame["cycle_count"].map({1: 1, 2: 2, 3: 1, 4: 2})
    assert [cycle.number for cycle in life_of(frame)] == [1, 2, 3, 4]
