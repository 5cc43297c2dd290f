"""Which way the current flows."""

from workbench.io.checks import SIGN
from workbench.io.columns import (
    CURRENT,
    NET_CAPACITY,
    STEP,
    VOLTAGE,
)
from workbench.io.read.detection import sign, unsigned
from workbench.io.read.options import DISCHARGE_POSITIVE, UNSIGNED
from workbench.io.read.stages.draft import Draft


def restore_sign(draft: Draft) -> None:
    """Give a sign to current that was logged without one."""
    stated = draft.current_sign = draft.options.current_sign
    if stated != UNSIGNED and (stated != "auto" or draft.vendor == "BDF"):
        return
    rows, breaks = draft.rows, draft.line.breaks
    evidence = unsigned.SignEvidence(
        modes={match.column: rows.cells(match.column) for match in draft.column_map.modes},
        counters=lambda: [[rows.numbers(one.column) for one in pair] for pair in draft.column_map.pairs],
        cuts=lambda: breaks | draft.changes(STEP),
        trusts_voltage=draft.vendor in (None, "Maccor"),
    )
    draft.values[CURRENT], notes = unsigned.restore(
        draft.values[CURRENT], draft.values[VOLTAGE], breaks, evidence, is_stated=stated == UNSIGNED
    )
    draft.notes += notes
    if notes:
        draft.current_sign = UNSIGNED


def settle_sign(draft: Draft) -> None:
    """Make positive current charge."""
    values = draft.values
    draft.current_sign, notes, draft.checks[SIGN] = sign.settle_sign(
        values[CURRENT], values[VOLTAGE], draft.line.breaks, draft.current_sign, draft.vendor, draft.counters_sign
    )
    draft.notes += notes
    if draft.current_sign == DISCHARGE_POSITIVE:
        for name in {CURRENT, NET_CAPACITY} & set(values):
            values[name] = 0.0 - values[name]
