"""Pieces of the Python that reproduces a page. Whatever came from a user goes through `repr`, so it stays text."""

from collections.abc import Iterable, Mapping, Sequence

from workbench.topics.data.entries import Entry


def script(*lines: str) -> str:
    return "import workbench as wb\n\n" + "".join(f"{line}\n" for line in lines)


def call(function: str, arguments: Iterable[str]) -> str:
    return "".join([f"{function}(\n", *(f"    {argument},\n" for argument in arguments), ")"])


def keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def reading(entry: Entry) -> str:
    if entry.dataset and entry.label:
        source = f"wb.dataset({entry.dataset!r}).path({entry.label!r})"
    else:
        names = [path.name for path in entry.files] or [f"{entry.name}.csv"]
        source = repr(names if entry.parts else names[0])
    return f"wb.read({', '.join([source, *keywords(entry.options)])})"


def readings(entries: Sequence[Entry]) -> str:
    return "".join(["[", *(f"\n        {reading(entry)}," for entry in entries), "\n    ]"])
