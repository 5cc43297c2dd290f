"""What MkDocs adds to the pages: the README as the home page, the reference, and typeset equations."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
# Each page of the reference has what one section of api.md lists.
REFERENCE = {"functions": "Functions", "results": "Results", "models": "Param models and plug-ins"}
_MODEL_MEMBERS = ["result", "error", "busy", "plot", "controls", "reset"]
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: Any) -> Files:
    readme, api = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/api.md"))
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for name, title in REFERENCE.items():
        files.append(File.generated(config, f"reference/{name}.md", content=reference_page(api, title)))
    return files


def reference_page(api: str, title: str) -> str:
    section = api.split(f"\n## {title}\n")[1].split("\n## ")[0]
    entries = [f"# {title}"]
    for name, signature, described in re.findall(r"^\| `wb\.([\w.]+)(.*?)` \|(.*)", section, re.MULTILINE):
        members = [] if signature else re.findall(r"`(?:Population\.)?([a-z_0-9]+)[`(]", described)
        members += _MODEL_MEMBERS if name.startswith("models.") else []
        entries.append(f"::: workbench.{name}\n    options:\n      members: {members or 'false'}")
    return "\n\n".join(entries)


def on_page_content(content: str, **_: Any) -> str:
    """As MathML, which browsers draw with no script and no download."""

    def typeset(found: re.Match[str]) -> str:
        mathml = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        return f'<div style="margin: 1em 0; font-size: 115%">{mathml}</div>' if found[1] == "div" else mathml

    return _EQUATION.sub(typeset, content)
