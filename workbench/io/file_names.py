"""What a test or a cell is called, going by its file's name."""

import re
from pathlib import PurePath

_NO_DATA = {".json", ".md", ".png", ".jpg", ".jpeg", ".pdf", ".svg", ".html", ".py", ".ipynb", ".docx", ".ini", ".db"}
# Known endings only, since names such as "03-11-17_08.47 25degC" have dots of their own.
_ENDINGS = re.compile(
    r"(\.bdf)?(\.(csv|tsv|txt|dat|tab|asc|log|mp[rt]|mat|parquet|pq|xls[xmb]?|ods|ndax?"
    r"|json|dta|lvm|hdf5?|h5))?(\.gz|\.zip)?$",
    re.IGNORECASE,
)


def without_endings(name: str) -> str:
    return _ENDINGS.sub("", name, count=1) or name


def holds_no_test(path: PurePath) -> bool:
    return path.name.lower().startswith((".", "~$", "readme", "licen")) or path.suffix.lower() in _NO_DATA


def in_natural_order(path: PurePath | str) -> list[tuple[str, int]]:
    return [(words.lower(), int(digits or 0)) for words, digits in re.findall(r"(\D*)(\d*)", str(path))]
