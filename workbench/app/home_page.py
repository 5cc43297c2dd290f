"""`/`: what this is, and where to begin."""

from html import escape

from workbench.topics import collect
from workbench.topics.cell.workspace import CellWorkspace
from workbench.topics.data.plots import voltage_figure
from workbench.topics.soc.page import soc_model
from workbench.topics.soc.plots import soc_figure
from workbench.ui import markup
from workbench.ui.page import Page
from workbench.ui.parts import Chart, Text, card, stack

_HERO = """<div class="hero"><h1>From cycler files to state of charge and health</h1>
<p class="lead">Give it a slow test, a pulse test and a drive cycle. It reads them, fits a model of the cell and
shows how well each estimator tracks the state of charge, with no column names, starting guesses or noise
settings to supply. Ageing tests give state of health. It works offline.</p></div>"""


class HomePage(Page):
    route, title = "", "Home"

    def __init__(self, workspace: CellWorkspace) -> None:
        super().__init__(soc_model(workspace))
        self.workspace = workspace
        self._stages, self._caption, self._chart = Text(), Text(), Chart()
        self._example = card(self._caption, self._chart)
        self._layout = stack(Text(_HERO), self._stages, self._example, max_width=1240)
        self._layout.styles = self._layout.styles | {"margin": "6px auto", "padding": "0 18px", "width": "100%"}
        self.follow(self.workspace, ["entries", "cell"], self._draw_stages)
        self.follow(self.model, ["result", "recording"], self._draw_result)

    def _draw_stages(self) -> None:
        cell, count = self.workspace.cell, len(self.workspace.entries)
        own = any(entry.dataset is None for entry in self.workspace.entries)
        progress = {
            "cell": f"{cell.capacity_ah:.3g} Ah, {cell.model.circuit.rc_pairs} RC pairs" if cell else "Not fitted yet"
        }
        progress |= {"data": f"{count} loaded"} if own else {}
        links = ""
        for page in collect("page", "PAGES"):
            title, text, invitation = page.teaser
            status = escape(progress.get(page.route, invitation))
            links += f'<a href="{page.route}"><h2>{title}</h2><p>{text}</p><span>{status} →</span></a>'
        self._stages.write(f'<div class="stages">{links}</div>')

    def _draw_result(self) -> None:
        result = self.model.result
        entry = self.model.entry
        self._example.visible = entry is not None and not self.model.error
        if result is None and entry is not None and entry.recording is not None:
            hint = "The estimators' results follow. At the very first start they are compiled, which takes a while."
            self._caption.write(markup.subheading(entry.name, hint, entry.recording.simulated))
            self._chart.draw(voltage_figure, entry.recording.samples)
        elif result is not None:
            hint = f"Every method starts from {100 * result.soc0:.0f} %. The reference is dashed."
            self._caption.write(
                markup.subheading(f"SOC along {result.recording.name}", hint, result.recording.simulated)
            )
            self._chart.draw(soc_figure, self.model.comparison.runs, brief=True)
