"""BioLogic's binary .mpr files, through galvani, and the columns that EC-Lab works out only when it exports."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.columns import CURRENT
from workbench.io.read.advice import counted
from workbench.io.read.formats.biologic_rows import known_columns
from workbench.io.read.formats.raw import RawTable, TextOptions, from_frame
from workbench.io.read.headers import matches
from workbench.io.read.values import Floats, to_numbers, to_times

_EXPORT = "Export it as text (.mpt) from EC-Lab or BT-Lab, and read that."
_TIME = "time/s"
_AT_REST = 3  # in the column "mode"
# A column of charge, the mA·s in its unit, and whether it is a running total.
_CHARGES = (
    ("dq/mA.h", 3600, False),
    ("dQ/mA.h", 3600, False),
    ("dQ/C", 1000, False),
    ("(Q-Qo)/mA.h", 3600, True),
    ("(Q-Qo)/C", 1000, True),
)


def recognises(data: bytes) -> bool:
    return data.startswith(b"BIO-LOGIC MODULAR FILE")


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    try:
        import galvani.BioLogic  # noqa: F401
    except ImportError as error:
        raise ReadError(
            'it is a BioLogic .mpr file, which needs an extra: pip install "battery-workbench[mpr]". '
            "Or export it as text (.mpt), and read that."
        ) from error
    # The log and the loop list follow the records. They are not needed, and galvani refuses many that are sound.
    unused = re.compile(b"MODULEVMP (LOG|loop)").search(data, max(data.find(b"MODULEVMP data"), 0))
    try:
        frame, notes = _records(data[: unused.start()] if unused else data)
    except Exception as error:  # galvani asserts, unpacks and indexes without checking
        is_new = isinstance(error, NotImplementedError) or "Unrecognised version" in str(error)
        fault = "of an unknown version" if is_new else "that is damaged, incomplete or of an unknown version"
        cause = str(error)[:160] or "unexpected layout"
        raise ReadError(f"it is a BioLogic .mpr file {fault} ({cause}). {_EXPORT}") from error
    table = from_frame(frame.drop(columns="flags", errors="ignore"), ".mpr")
    return [completed(replace(table, vendor="BioLogic", notes=notes))]


def _records(data: bytes) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    from galvani.BioLogic import MPRfile

    try:
        file = MPRfile(io.BytesIO(data))
        records, flags, notes = file.data, file.flags_dict, tuple[Note, ...]()
    except NotImplementedError:
        records, flags, left_out = known_columns(data)
        notes = (Note(f"Left out {counted(left_out, 'column')} whose meaning or place is not known."),)
    frame = pd.DataFrame({name: records[name] for name in records.dtype.names})
    return frame.assign(**{name: (records["flags"] & mask).astype(kind) for name, (mask, kind) in flags.items()}), notes


def completed(raw: RawTable) -> RawTable:
    """With a current and a cycle number, where the technique logs neither."""
    frame, notes = raw.frame, list(raw.notes)
    if _TIME in frame and len(frame) and not matches(CURRENT, frame) and (found := _current(raw)):
        frame = frame.assign(**{"<I>/mA": found[0]})
        notes.append(Note(f"There is no current column. {found[1]}"))
    if "half cycle" in frame and "cycle number" not in frame:
        frame = frame.assign(**{"cycle number": to_numbers(frame["half cycle"], raw.decimal) // 2})
    if "freq/Hz" in frame and (points := int(np.sum(to_numbers(frame["freq/Hz"], raw.decimal) > 0))):
        notes.append(Note(f'Kept {counted(points, "impedance row")} ("freq/Hz" above 0), with their mean current.'))
    return replace(raw, frame=frame, notes=tuple(notes))


def _current(raw: RawTable) -> tuple[Floats, str] | None:
    """In mA, and how it was found."""
    frame = raw.frame
    for column, size, is_total in _CHARGES:
        if column in frame:
            charge = to_numbers(frame[column], raw.decimal)
            flowed = np.diff(charge, prepend=np.nan) if is_total else charge
            seconds = np.diff(to_times(frame[_TIME], raw.decimal).values, prepend=np.nan)
            current = pd.Series(size * flowed / np.where(seconds > 0, seconds, np.nan))
            current[flowed == 0] = 0.0
            return current.ffill().bfill().to_numpy(), f'Took "{column}" over the time between rows.'
    if "mode" in frame and (frame["mode"] == _AT_REST).all():
        return np.zeros(len(frame)), "The cell is at open circuit throughout, so the current is 0."
    return None
