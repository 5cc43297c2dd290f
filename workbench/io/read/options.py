"""The reader's options, checked and put in one spelling."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from workbench.errors import ReadError
from workbench.io.columns import LABELS, REQUIRED, SHORT_NAME_OF, SHORT_NAMES, UNITS
from workbench.io.read.advice import listed
from workbench.io.read.formats.raw import TextOptions
from workbench.io.read.headers import unit_named
from workbench.io.saved.mapping_file import load_mapping

CHARGE_POSITIVE, DISCHARGE_POSITIVE, UNSIGNED = "charge-positive", "discharge-positive", "unsigned"
CURRENT_SIGNS = ("auto", CHARGE_POSITIVE, DISCHARGE_POSITIVE, UNSIGNED)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    test: str | None
    columns: dict[str, str | None]
    units: dict[str, str]
    current_sign: str
    text: TextOptions

    def given(self) -> dict[str, Any]:
        """The keywords that differ from their defaults, ready for JSON."""
        sign = None if self.current_sign == "auto" else self.current_sign
        every = {"test": self.test, "columns": self.columns, "units": self.units, "current_sign": sign}
        return {name: value for name, value in (every | vars(self.text)).items() if value}


def check_options(
    *,
    test: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    current_sign: str = "auto",
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    mapping: str | os.PathLike[str] | None = None,
) -> Options:
    if mapping is not None:  # what is given beside it wins
        saved = load_mapping(mapping)
        columns = _by_name(saved.get("columns"), "columns") | _by_name(columns, "columns")
        units = _by_name(saved.get("units"), "units") | _by_name(units, "units")
        current_sign = saved.get("current_sign", "auto") if current_sign == "auto" else current_sign
        encoding, separator = encoding or saved.get("encoding"), separator or saved.get("separator")
        decimal = decimal or saved.get("decimal")
    if current_sign not in CURRENT_SIGNS:
        raise ReadError(f'"{current_sign}" is not a current sign. Use one of {listed(CURRENT_SIGNS)}.')
    chosen = {name: None if column is None else str(column) for name, column in _by_name(columns, "columns").items()}
    for name in REQUIRED:
        if chosen.get(name, "") is None:
            raise ReadError(f"The {SHORT_NAME_OF[name]} column cannot be left out. Choose a column for it.")
    return Options(
        None if test is None else str(test),
        chosen,
        {name: _unit(name, str(unit)) for name, unit in _by_name(units, "units").items() if unit is not None},
        current_sign,
        _text_options(encoding, separator, decimal),
    )


def _by_name(given: Mapping[str, Any] | None, option: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise ReadError(f'Give {option} as a dictionary with keys such as "current", not as {type(given).__name__}.')
    named = {SHORT_NAMES.get(str(key).lower(), key): value for key, value in (given or {}).items()}
    for name in named:
        if name not in LABELS:
            raise ReadError(f'"{name}" is not a quantity that can be chosen. Use one of {listed(list(SHORT_NAMES))}.')
    return named


def _unit(name: str, unit: str) -> str:
    if name not in UNITS:
        raise ReadError(f"The {SHORT_NAME_OF[name]} column is a count, and takes no unit.")
    known = unit_named(name, unit)
    if known is None:
        raise ReadError(f'"{unit}" is not a {SHORT_NAME_OF[name]} unit. Use one of {listed(list(UNITS[name]))}.')
    return known


def _text_options(encoding: str | None, separator: str | None, decimal: str | None) -> TextOptions:
    if encoding:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError) as error:
            raise ReadError(f'"{encoding}" is not a known encoding. Try "utf-8", "utf-16" or "cp1252".') from error
    separator = _SEPARATOR_NAMES.get(separator or "", separator)
    if separator and (len(separator) != 1 or separator.isalnum() or separator in '"\r\n\0'):
        raise ReadError(f'"{separator}" cannot be the separator. Give one character such as ";", or "tab" or "space".')
    if decimal and decimal not in (".", ","):
        raise ReadError(f'"{decimal}" cannot be the decimal mark. Use "." or ",".')
    return TextOptions(encoding or None, separator or None, decimal or None)
