"""A small test with known values, and the means to write it in many ways."""

import io
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from workbench.io.read.source import read

HEADER = "Time (s),Current (A),Voltage (V)"
STEP = np.repeat(np.arange(5), [10, 60, 10, 40, 10])


def cell_test():
    """Rest, discharge, rest, charge, rest, of a 1 Ah cell with 40 mΩ, every 10 s."""
    current = np.repeat([0.0, -2.0, 0.0, 1.5, 0.0], [10, 60, 10, 40, 10])
    time = 100.0 + 10.0 * np.arange(len(current))
    voltage = np.round(4.0 + 1.2 * charge_ah(time, current) + 0.04 * current, 4)
    return time, current, voltage


def charge_ah(time, current):
    """As a cycler counts it: each row's current has flowed since the row before."""
    return np.cumsum(current * np.diff(time, prepend=time[0])) / 3600


def frame(**extra):
    time, current, voltage = cell_test()
    return pd.DataFrame({"Time (s)": time, "Current (A)": current, "Voltage (V)": voltage, **extra})


def lines():
    return [HEADER, *(f"{t:.1f},{i:.3f},{v:.4f}" for t, i, v in zip(*cell_test(), strict=True))]


def text(rows=None):
    return "\n".join(rows or lines()) + "\n"


def workbook(**sheets):
    """An .xlsx file with these rows on each sheet."""
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(stream)
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def mpr(columns, version=3):
    """A BioLogic file with a settings and a data module. `columns` go by EC-Lab's numbers."""

    def module(name, version, content):
        return (
            b"MODULE" + struct.pack("<10s25sII8s", name.ljust(10), name, len(content), version, b"05/06/24") + content
        )

    head = struct.pack(f"<IB{len(columns)}H", 130, len(columns), *columns).ljust(406, b"\0")
    records = np.rec.fromarrays([values.astype("<f4" if n == 6 else "<f8") for n, values in columns.items()])
    start = b"BIO-LOGIC MODULAR FILE\x1a".ljust(48) + bytes(4)
    return start + module(b"VMP Set", 0, b"") + module(b"VMP data", version, head + records.tobytes())


def read_content(folder, content, name="test.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(path, **options)


def warnings_of(recording):
    return " ".join(note.text for note in recording.notes if note.level == "warning")


def assert_is_cell_test(recording, rows=slice(None)):
    for name, values in zip(("test_time_second", "current_ampere", "voltage_volt"), cell_test(), strict=True):
        np.testing.assert_allclose(recording.table[name], values[rows], rtol=1e-12, atol=1e-12)
