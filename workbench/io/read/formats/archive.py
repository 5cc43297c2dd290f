"""A zip of one test, of a test's parts, or of several tests."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from workbench.errors import ReadError
from workbench.io.file_names import holds_no_test, in_natural_order
from workbench.io.limits import check_unpacked_size, check_zip, refusing_damage
from workbench.io.read.formats import joining
from workbench.io.read.formats.raw import WHOLE, ZIP, RawTable

_MOST_FILES = 1000
_OF_A_DOCUMENT = re.compile(r"\[Content_Types\]\.xml|mimetype|xl/work.*|data\.ndc")  # workbooks and .ndax are zips too
_PART = re.compile(r"(part|week|day|teil|segment|chunk)[\W_]*\d+")
_CELL = re.compile(r"(?:cell|batt?|battery|channel|ch)[\W_]*(\d+|[a-z]\b)")


def recognises(data: bytes) -> bool:
    if not data.startswith(ZIP):
        return False
    with refusing_damage("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return not any(map(_OF_A_DOCUMENT.fullmatch, archive.namelist()))


def parse(data: bytes, parse_file: Callable[[bytes], list[RawTable]]) -> list[RawTable]:
    check_zip(data)
    found, size = {}, 0
    with refusing_damage("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in _members(archive):
            try:
                with archive.open(member) as stream:
                    found[member.filename] = parse_file(stream.read(member.file_size + 1))
            except ReadError as error:
                raise ReadError(f'in "{member.filename}", {error}') from error
            size += sum(int(table.frame.memory_usage().sum()) for table in found[member.filename])
            check_unpacked_size(size)  # a file within may be packed in its turn
    if len(found) == 1:
        return next(iter(found.values()))
    tests = [
        replace(table, test=f"{name}/{table.test}" if table.test else name)
        for name, tables in found.items()
        for table in tables
        if table.is_listed
    ]
    if len(tests) == len(found):
        with suppress(ReadError):
            whole = joining.join_files(tests, list(found), {})
            if _are_parts(tests):
                return [whole, *(replace(test, is_listed=False) for test in tests)]
            tests.append(replace(whole, test=WHOLE, is_listed=False))
    return tests


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = [one for one in archive.infolist() if not (one.is_dir() or holds_no_test(PurePosixPath(one.filename)))]
    if not 0 < len(members) <= _MOST_FILES:
        raise ReadError(f"it is a zip archive of {len(members):,} test files. Unpack it, and choose those of one test.")
    if any(one.flag_bits & 1 or one.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for one in members):
        raise ReadError("it is a zip archive with a password or a rare compression. Unpack it, and read its files.")
    return sorted(members, key=lambda one: in_natural_order(one.filename))


def _are_parts(tests: list[RawTable]) -> bool:
    """Files that each start from zero may be different cells, unless their names say otherwise."""
    names = [str(test.test).lower() for test in tests]
    if len({tuple(_CELL.findall(name)) for name in names}) > 1:
        return False
    return len({_PART.sub("", name) for name in names}) == 1 or joining.order_in_time(tests) is not None
