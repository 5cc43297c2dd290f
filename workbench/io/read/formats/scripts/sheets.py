"""A workbook's sheets as tab-separated text."""

import csv
import io
import marshal
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

_MOST_CELLS = 100_000_000


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, str):
        return " ".join(value.splitlines())  # so that a line's number is its row's
    if isinstance(value, date) and value.year <= 1900:  # a day or more, in a cell formatted as a time of day
        stamp = value if isinstance(value, datetime) else datetime.combine(value, time())
        value = stamp - datetime(1899, 12, 31 if stamp < datetime(1900, 3, 1) else 30)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.seconds, 60)
        return f"{24 * value.days + minutes // 60}:{minutes % 60:02}:{seconds:02}.{value.microseconds:06}"
    return value


def _sheets(data: bytes) -> list[tuple[str, bytes]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for about in sorted(workbook.sheets_metadata, key=lambda about: about.visible != SheetVisibleEnum.Visible):
        if about.typ != SheetTypeEnum.WorkSheet or (sheet := workbook.get_sheet_by_name(about.name)).start is None:
            continue
        if sheet.height * sheet.width > _MOST_CELLS:
            raise MemoryError
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in sheet.iter_rows())
        sheets.append((about.name, text.getvalue().encode(errors="replace")))
    return sheets


if __name__ == "__main__":
    data = sys.stdin.buffer.read()
    room = 2**30 + 100 * len(data)  # a cell takes some 5 bytes in the file, and under 200 here
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limits, and a lower one may be in force
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
    sys.stdout.buffer.write(marshal.dumps(_sheets(data)))
