"""The HTML of headings, facts, notes and tables. Every argument is plain text, and is escaped here.

A lead or a hint may have a second line that says what to do with the mouse. A report leaves that line out.
"""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from workbench.errors import Note

_MOST_ROWS = 300


def heading(title: str, lead: str, simulated: bool = False) -> str:
    return f'<h1>{escape(title)}{tag("Simulated data") * simulated}</h1><p class="lead">{_prose(lead)}</p>'


def subheading(title: str, hint: str = "", simulated: bool = False) -> str:
    return f"<h2>{escape(title)}{tag('Simulated') * simulated}</h2>{small(hint)}"


def section(title: str) -> str:
    return f"<h3>{escape(title)}</h3>"


def small(text: str) -> str:
    return f'<p class="small">{_prose(text)}</p>' if text else ""


def _prose(text: str) -> str:
    said, _, invitation = map(escape, text.partition("\n"))
    return f'{said} <span class="app-only">{invitation}</span>' if invitation else said


def tag(text: str) -> str:
    return f'<span class="tag">{escape(text)}</span>'


def warnings(remarks: Iterable[Note]) -> str:
    return notes(note for note in remarks if note.level == "warning")


def facts(values: Mapping[str, str], quiet: bool = False) -> str:
    items = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in values.items())
    return f'<dl class="facts{" quiet" * quiet}">{items}</dl>' if items else ""


def notes(remarks: Iterable[Note], error: str = "") -> str:
    """An error first, then warnings, then the rest."""
    items = [f'<li class="error" role="alert">{escape(error)}</li>'] if error else []
    for note in sorted(remarks, key=lambda note: note.level != "warning"):
        items.append(
            f'<li class="{note.level}">{"<b>Warning.</b> " * (note.level == "warning")}{escape(note.text)}</li>'
        )
    return f'<ul class="notes">{"".join(items)}</ul>' if items else ""


def table(frame: pd.DataFrame, most_rows: int = _MOST_ROWS, scrolls: bool = True) -> str:
    def cell(value: object) -> str:
        return "–" if pd.isna(value) is True else f"{value:.6g}" if isinstance(value, float) else escape(str(value))

    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = frame.head(most_rows).itertuples(index=False)
    body = "".join(f"<tr>{''.join(f'<td>{cell(value)}</td>' for value in row)}</tr>" for row in rows)
    rest = small(f"The first {most_rows} of {len(frame):,} rows. The download has them all.") * (len(frame) > most_rows)
    box = "scroll" if scrolls else "scroll whole"
    return f'<div class="{box}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{rest}'
