"""The records of an .mpr file that has columns which galvani does not know."""

import io
from typing import Any

import numpy as np

_NARROWEST, _WIDEST = 4, 8  # bytes; the few columns that are narrower are all known


def known_columns(data: bytes) -> tuple[Any, dict[str, Any], int]:
    """The records, the masks of their flags, and how many columns are left out.

    The size of a row tells how many bytes the unknown columns take together. Columns that stand between two of them are
    kept only if those bytes can be shared in one way.
    """
    from galvani import BioLogic

    modules = BioLogic.read_VMP_modules(io.BytesIO(data[len(BioLogic.MPR_MAGIC) :]))
    module = next(one for one in modules if one["shortname"].startswith(b"VMP data"))
    ids, body = _ids_and_body(module["data"], module["version"])
    rows = int.from_bytes(module["data"][:4], "little")
    is_known = [one in BioLogic.VMPdata_colID_dtype_map or one in BioLogic.VMPdata_colID_flag_map for one in ids]
    known = [one for one, has_type in zip(ids, is_known, strict=True) if has_type]
    packed, flags = BioLogic.VMPdata_dtype_from_colIDs(known)
    unknown, spare = is_known.count(False), len(body) / max(rows, 1) - packed.itemsize
    if spare % 1 or not unknown <= spare <= _WIDEST * unknown:
        raise NotImplementedError(f"its rows do not fit the columns {ids}")
    # Where each unknown column would stand in a row of only the known ones.
    places = [
        BioLogic.VMPdata_dtype_from_colIDs(known[: sum(is_known[:at])])[0].itemsize
        for at, has_type in enumerate(is_known)
        if not has_type
    ]
    offsets = {}
    for name, (_, offset) in packed.fields.items():
        before = sum(place <= offset for place in places)
        if before in (0, unknown) or spare / unknown in (_NARROWEST, _WIDEST):
            offsets[name] = offset + round(before * spare / unknown)
    layout = {"names": list(offsets), "formats": [packed[name] for name in offsets], "offsets": list(offsets.values())}
    records = np.frombuffer(body, np.dtype(layout | {"itemsize": len(body) // rows}))  # type: ignore[call-overload]
    return records, flags if "flags" in offsets else {}, unknown + len(packed) - len(offsets)


def _ids_and_body(content: bytes, version: int) -> tuple[list[int], bytes]:
    count = content[4]
    if version:
        return np.frombuffer(content, "<u2", count, 5).tolist(), content[406 if version == 3 else 405 :]
    if content[5]:
        return list(content[5 : 5 + count]), content[100:]
    return list(content[6 : 6 + 2 * count : 2]), content[1007:]  # since EC-Lab 11.50; the low byte gives the type
