import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_cell import protocol
from measured import measured

from workbench.core.charge import counted_soc, net_charge_ah
from workbench.core.resample import averaged
from workbench.core.samples import Samples
from workbench.io.read.source import read


def samples(time, current, counter=None):
    return Samples(time, current, np.full(len(time), 3.7), counter_ah=counter)


def test_irregular_and_repeated_times_are_counted_exactly():
    assert net_charge_ah(samples([0, 1, 1, 4, 4.5], [9, 2, 7, -1, 4])) * 3600 == pytest.approx([0, 2, 2, -1, 1])


def test_the_counter_is_followed_across_a_gap():
    assert net_charge_ah(samples([0, 1, 2001, 2002], [0, 0, 0, -3.6], [5, 5, 4.5, 4.499]))[-1] == pytest.approx(-0.501)


@pytest.mark.parametrize("interval_s", [10.25, 10.67])
def test_times_that_are_rounded_to_either_side_of_ten_seconds_lose_no_charge(interval_s):
    time = interval_s * np.arange(1000)
    counted = net_charge_ah(samples(time.round(), np.ones(1000), time / 3600))
    assert counted[-1] == pytest.approx(time[-1] / 3600, rel=2e-4)


def test_a_pulse_after_a_gap_did_not_last_through_it():
    assert net_charge_ah(samples([0, 1, 2001, 2002], [0, 0, -36, -36]))[-1] == pytest.approx(-0.01)


def test_a_steady_current_goes_on_through_a_gap():
    assert net_charge_ah(samples([0, 1, 3600], [-1, -1, -1]))[-1] == pytest.approx(-1)


def test_efficiency_applies_to_charge_only():
    there_and_back = samples(*protocol([(-1, 1800, 10), (1, 1800, 10)]))
    assert counted_soc(there_and_back, 1.0, 1.0, 0.9)[[180, -1]] == pytest.approx([0.5, 0.95])


@given(st.integers(0, 1000))
def test_averaging_keeps_the_charge(seed):
    random = np.random.default_rng(seed)
    fast = samples(
        np.cumsum(random.choice([0, 0.09, 0.1, 0.11, 2.3], 600, p=[0.02, 0.3, 0.4, 0.27, 0.01])),
        random.normal(size=600),
    )
    slow = averaged(fast)
    assert len(slow) < len(fast) / 3
    assert net_charge_ah(slow)[-1] == pytest.approx(net_charge_ah(fast)[-1], abs=1e-9)


def test_panasonic_pulse_test_follows_its_counter():
    assert read(measured("panasonic-18650pf/25C/*HPPC*")).charge_ah.iloc[-1] == pytest.approx(-2.77, abs=0.01)
