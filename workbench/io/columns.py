"""The Battery Data Format's names for the columns the workbench knows, and the units they may come in."""

from typing import NamedTuple

TIME = "test_time_second"
CURRENT = "current_ampere"
VOLTAGE = "voltage_volt"
CYCLE = "cycle_count"
STEP = "step_count"
SURFACE_TEMPERATURE = "surface_temperature_celsius"
AMBIENT_TEMPERATURE = "ambient_temperature_celsius"
NET_CAPACITY = "net_capacity_ah"

REQUIRED = (TIME, CURRENT, VOLTAGE)

LABELS = {
    TIME: "Test Time / s",
    CURRENT: "Current / A",
    VOLTAGE: "Voltage / V",
    CYCLE: "Cycle Count / 1",
    STEP: "Step Count / 1",
    SURFACE_TEMPERATURE: "Surface Temperature / degC",
    AMBIENT_TEMPERATURE: "Ambient Temperature / degC",
    NET_CAPACITY: "Net Capacity / Ah",
}

SHORT_NAMES = {
    "time": TIME,
    "current": CURRENT,
    "voltage": VOLTAGE,
    "cycle": CYCLE,
    "step": STEP,
    "temperature": SURFACE_TEMPERATURE,
    "ambient": AMBIENT_TEMPERATURE,
    "capacity": NET_CAPACITY,
}
SHORT_NAME_OF = {name: short for short, name in SHORT_NAMES.items()}


class Unit(NamedTuple):
    """In BDF's unit, a value is (value + plus) * times / per. Dividing keeps 3700 mV at exactly 3.7 V."""

    times: float = 1
    per: float = 1
    plus: float = 0


_TEMPERATURE_UNITS = {"degC": Unit(), "K": Unit(plus=-273.15), "degF": Unit(5, 9, -32)}

# BDF's own unit comes first.
UNITS = {
    TIME: {"s": Unit(), "ms": Unit(per=1e3), "us": Unit(per=1e6), "min": Unit(60), "h": Unit(3600), "d": Unit(86400)},
    CURRENT: {"A": Unit(), "mA": Unit(per=1e3), "uA": Unit(per=1e6), "nA": Unit(per=1e9), "kA": Unit(1e3)},
    VOLTAGE: {"V": Unit(), "mV": Unit(per=1e3), "uV": Unit(per=1e6)},
    SURFACE_TEMPERATURE: _TEMPERATURE_UNITS,
    AMBIENT_TEMPERATURE: _TEMPERATURE_UNITS,
    NET_CAPACITY: {"Ah": Unit(), "mAh": Unit(per=1e3), "uAh": Unit(per=1e6), "As": Unit(per=3600)},
}
