"""Whose export a table is, by the names that only that vendor uses. Reading hardly depends on it."""

import re
from dataclasses import replace

from workbench.io.columns import STEP
from workbench.io.read.formats import biologic
from workbench.io.read.formats.raw import RawTable

# Each pattern must fit one of the names, in lower case and without blanks or underscores. The first vendor wins.
_SIGNS = {
    "BDF": ("testtime(/m?s|(milli)?second)", "current(/a|ampere)"),
    "BioLogic": ("time/s", "<?e(we|cell)>?/v"),
    "Basytec": (r"[~#]?time\[.*", "dataset|command"),
    "Novonix": (r"runtime\(h\)", r"potential\(v\)"),
    "Landt": ("channelindex|systime|dpt-time",),
    "Maccor": ("rec#?", "es|dpttime"),
    "Digatron": ("progtime|programduration.*",),
    "Bitrode": ("exclude|loopcounter#1|dataacquisitionflag",),
    "Battery Archive": (r"environmenttemperature\(c\)", "cycleindex"),
    "Arbin": ("testtime.*", "stepindex", "chargecapacity.*"),
    "Neware": (r"datapoint|record(id|index)|d?chg\.cap\..*", "(total|cumulative|real|absolute)time"),
}


def recognised(raw: RawTable) -> RawTable:
    """Of a text, Excel or Parquet table."""
    names = [re.sub(r"[\s_]", "", name.lower()) for name in raw.frame]
    for vendor, signs in _SIGNS.items():
        if all(any(re.fullmatch(sign, name) for name in names) for sign in signs):
            named = replace(raw, vendor=vendor)
            if vendor == "Basytec" and "Line" in raw.frame:
                return replace(named, known_columns={STEP: "Line"})  # of the test plan
            return biologic.completed(named) if vendor == "BioLogic" else named
    return raw
