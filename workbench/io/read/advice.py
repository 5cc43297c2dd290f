"""Wording that the reader's messages share. Advice has to suit Python, the command line and the app alike."""

from collections.abc import Sequence


def setting(name: str, example: str) -> str:
    return f'set the {name.replace("_", " ")} ({name}="{example}" in Python, --{name.replace("_", "-")} "{example}")'


def choose_column(short_name: str) -> str:
    return f'choose the {short_name} column (columns={{"{short_name}": "NAME"}} in Python, --column {short_name}=NAME)'


def choose_unit(short_name: str, example: str) -> str:
    return f'set the {short_name} unit (units={{"{short_name}": "{example}"}} in Python, --unit {short_name}={example})'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 30) -> str:
    shown = ", ".join(f'"{name[:60]}"' for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def sentence(advice: str) -> str:
    return f"{advice[0].upper()}{advice[1:]}."
