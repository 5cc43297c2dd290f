"""What users add from outside the package."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect
from serving import SERVE, served
from visiting import choose, plot_with, score_of, text

pytestmark = pytest.mark.browser

APP = """
import panel as pn
import workbench as wb

drive = wb.dataset("simulated-nmc").path("mixed")
circuit = wb.models.Circuit(cell="cell.json", data=drive)
soc = wb.models.Soc(cell=circuit.param.edited, data=drive, method="ekf", soc0=0.7, reference_soc0=0.9)
r0 = pn.widgets.FloatSlider.from_param(circuit.param.r0_scale)
score = pn.bind(lambda result: f"RMSE {100 * result.score.rmse:.0f} points" if result else "", soc.param.result)
pn.Row(pn.Column(r0, score, pn.Param(soc)), soc.plot).servable()
"""

PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "lab-estimators"
version = "1"

[project.entry-points."battery_workbench.estimators"]
observer = "lab_estimators:Observer"
"""


def test_an_app_of_two_models_and_stock_widgets(visitor, nmc_cell, tmp_path):
    nmc_cell.save(tmp_path / "cell.json")
    (tmp_path / "mine.py").write_text(APP, encoding="utf-8")
    command = [sys.executable, "-m", "panel", "serve", "mine.py", "--address", "127.0.0.1"]
    with served(command, tmp_path, BOKEH_ALLOW_WS_ORIGIN="*") as address:
        page = visitor(address)
        page.goto("/mine")
        expect(text(page, "RMSE 0 points")).to_be_visible()
        track = page.locator(".noUi-base").first
        track.click(position={"x": track.bounding_box()["width"] / 2, "y": 3})
        expect(text(page, re.compile(r"RMSE [1-9]\d* points"))).to_be_visible()

        page.get_by_label("Method").select_option(label="Coulomb counting")
        expect(text(page, "RMSE 20 points")).to_be_visible()
        errors = f"{plot_with('Error (points)')}?.renderers.map(line => line.data_source.data.soc_error?.at(-1))"
        page.wait_for_function(f"{errors}?.some(error => Math.abs(error + 20) < 0.01)")


@pytest.fixture
def with_plug_in(visitor, tmp_path):
    """A tab on a server that has our estimator installed as a package of its own."""
    (source := tmp_path / "package").mkdir()
    (source / "pyproject.toml").write_text(PROJECT, encoding="utf-8")
    (source / "lab_estimators.py").write_bytes((Path(__file__).parents[1] / "own_estimators.py").read_bytes())
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path / "site", source], check=True
    )
    with served(SERVE, tmp_path, PYTHONPATH=str(tmp_path / "site")) as address:
        yield visitor(address)


def test_an_estimator_that_is_installed_as_a_package_is_on_the_soc_page(with_plug_in):
    page = with_plug_in
    page.goto("/soc")
    choose(page, "Method", "Observer")
    rmse = score_of(page, "Observer")
    expect(rmse).to_have_text(re.compile(r"^0\.\d\d$"))
    text(page, "Its settings").click(force=True)
    page.get_by_role("slider", name="Gain").press("Home")
    expect(rmse).to_have_text(re.compile(r"^1\d\.\d\d$"))


@pytest.mark.long
def test_it_has_a_factor_map_too(with_plug_in):
    with_plug_in.goto("/sigma-delta")
    choose(with_plug_in, "Method", "Observer")
    with_plug_in.wait_for_function(f"{plot_with('Smoothing')}?.renderers[0].data_source.get_length() == 81")
