import functools
import http.server
import re
import sys
import threading
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from measured import DATA, measured
from playwright.sync_api import expect
from serving import served
from visiting import choose, downloaded, drop, go_to, plot_with, score_of, text

import workbench as wb

pytestmark = pytest.mark.browser


def test_the_pages_open_with_a_result_one_after_another(page):
    """The others show theirs in their own tests."""
    page.goto("/")
    expect(page.locator("canvas").first).to_be_visible()
    for title in ("Cell model", "Population", "Cycles", "CV current", "dQ/dV", "Modes", "Sigma-delta"):
        go_to(page, title)
        expect(page.locator("canvas").filter(visible=True).first).to_be_visible()
        expect(text(page, "Simulated")).to_be_visible()


def test_a_slider_redraws_and_keeps_the_zoom(page):
    page.goto("/soc")
    expect(score_of(page, "Coulomb counting")).to_have_text("20.00")
    plot = plot_with("SOC (%)")
    page.evaluate(f"{plot}.x_range.setv({{start: 50, end: 52}})")
    page.get_by_role("slider", name="First guess").press("ArrowRight")
    expect(score_of(page, "Coulomb counting")).to_have_text("19.00")
    expect(text(page, "First guess")).to_contain_text("71 %")
    assert page.evaluate(f"[{plot}.x_range.start, {plot}.x_range.end]") == [50, 52]
    errors = f"{plot_with('Error (points)')}.renderers.map(line => line.data_source.data.soc_error?.[0])"
    page.wait_for_function(f"{errors}.some(error => Math.abs(error + 19) < 0.01)")


def test_zooming_in_fetches_every_sample(page):
    page.goto("/soc")
    page.wait_for_function(
        "window.Bokeh?.documents[0]?.is_idle && document.getElementById('loader').style.display == 'none'"
    )
    box = page.locator(".bk-events").first.bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 440, box["y"] + 200, steps=4)
    page.mouse.up()
    times = f"{plot_with('Current (A)')}.renderers[0].data_source.data.time"
    page.wait_for_function(f"{times}[0] > 10 && Math.abs({times}[9] - {times}[0] - 9 / 60) < 1e-6")


@pytest.mark.long
def test_a_refit_reaches_other_pages_a_reload_and_the_download(page):
    page.goto("/cell")
    choose(page, "RC pairs", "1")
    expect(text(page, "1 RC, diffusion")).to_be_visible()
    assert "r2_ohm" not in wb.load(downloaded(page, "Download the model")).table
    go_to(page, "State of charge")
    page.reload()
    page.get_by_role("button", name="Copy as Python").click()
    expect(page.locator("pre")).to_contain_text("rc_pairs=1")
    page.keyboard.press("Escape")
    assert len(pd.read_csv(downloaded(page, "Estimates"))) == 13197
    page.go_back()
    expect(text(page, "1 RC, diffusion")).to_be_visible()


def test_stanford_files_go_from_a_drop_to_soc(page):
    files = [measured(f"stanford-m50t/{name}*") for name in ("capacity", "HPPC", "UDDS")]
    page.goto("/data")
    drop(page, {path.name: path.read_bytes() for path in files})
    expect(text(page, "HPPC_data_W8")).to_be_visible()
    go_to(page, "State of charge")
    expect(text(page, "Give its starting SOC")).to_be_visible()
    start = page.get_by_role("textbox", name="True starting SOC")
    start.fill("80")
    start.press("Enter")
    expect(text(page, "Coulomb count from 80.0 %")).to_be_visible()
    expect(score_of(page, "EKF")).to_have_text(re.compile(r"^[01]\.\d\d$"))


@pytest.mark.long
def test_a123_files_go_from_upload_to_soc(page):
    files = [measured(f"uccs-a123-26650/A002_{name}_P25.mat") for name in ("OCV", "DYN_50", "DYN_20")]
    page.goto("/data")
    page.locator("input[type=file]").set_input_files(files)
    expect(text(page, "A002_OCV_P25::script3")).to_be_visible()
    go_to(page, "State of charge")
    expect(page.get_by_role("heading", name="A002_DYN_20_P25::script1").filter(visible=True)).to_be_visible()
    expect(score_of(page, "EKF")).to_have_text(re.compile(r"^\d+\.\d\d$"))
    expect(page.locator("canvas").filter(visible=True).first).to_be_visible()


@pytest.mark.long
def test_a_file_with_odd_columns_is_mapped_by_hand(page):
    rows = "".join(f"{t},-500,{3.9 - t / 1e3:.3f}\n" for t in range(200))
    page.goto("/data")
    drop(page, {"empty.csv": b"", "odd & new.csv": f"<b>a</b>,b,c\n{rows}".encode()})
    expect(page.get_by_role("alert").filter(has_text="empty").first).to_be_visible()
    page.get_by_role("button", name="odd & new.csv").click()
    expect(
        page.get_by_role("cell", name="<b>a</b>").or_(page.get_by_role("columnheader", name="<b>a</b>"))
    ).to_be_visible()
    for label, option in (("Time", "<b>a</b>"), ("Current", re.compile("^b$")), ("Voltage", re.compile("^c$"))):
        choose(page, label, option)
    choose(page, "Time unit", re.compile("^s$"))
    choose(page, "Current unit", "mA")
    expect(text(page, "-0.5 to -0.5 A")).to_be_visible()
    go_to(page, "Cell model")
    expect(page.get_by_role("alert").filter(visible=True)).to_contain_text("A fit needs a slow test")


@pytest.mark.long
def test_a_data_set_fails_clearly_offline_and_then_downloads(page, mirror_port):
    page.goto("/data")
    choose(page, "Data set", "A123")
    expect(text(page, "Kawakita de Souza")).to_be_visible()
    page.get_by_role("button", name="and load").click()
    expect(page.get_by_role("alert")).to_contain_text("WORKBENCH_DATA")
    measured("uccs-a123-26650/A002_OCV_P25.mat")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=DATA)
    with http.server.ThreadingHTTPServer(("127.0.0.1", mirror_port), handler) as mirror:
        threading.Thread(target=mirror.serve_forever, daemon=True).start()
        page.get_by_role("button", name="and load").click()
        expect(text(page, "A002_UDDS_P25")).to_be_visible()
        mirror.shutdown()


@pytest.mark.long
def test_a_bias_model_is_trained_turned_and_reaches_the_estimators(page):
    page.goto("/bias")
    expect(page.get_by_role("cell", name="Mean").first).to_be_visible()
    choose(page, "Bias model", "Polynomial")
    expect(page.get_by_role("cell", name="Polynomial").first).to_be_visible()
    page.get_by_role("checkbox", name="Current over 250 s").check()
    slider = page.get_by_role("slider", name="Current over 250 s")
    expect(slider).to_be_visible()
    surface = page.locator(".js-plotly-plot")
    before = surface.evaluate("plot => JSON.stringify(plot.data[0].z)")
    slider.press("End")
    page.wait_for_function(
        "([plot, z]) => JSON.stringify(plot.data[0].z) !== z", arg=[surface.element_handle(), before]
    )
    assert surface.evaluate("plot => plot.data.map(sheet => sheet.name)") == ["Mean", "95 % low", "95 % high"]
    page.get_by_role("button", name="Keep it in the cell").click()
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    go_to(page, "State of charge")
    expect(score_of(page, "Filter bank")).to_have_text(re.compile(r"^0\.\d\d$"))
    page.get_by_role("button", name="Copy as Python").filter(visible=True).click()
    expect(page.locator("pre").filter(visible=True)).to_contain_text("current_250s_a")


def test_the_processes_noise_widens_its_band(page):
    page.goto("/bias")
    width = "plot => Math.min(...plot.data[2].z.flat().map((high, k) => high - plot.data[1].z.flat()[k]))"
    surface = page.locator(".js-plotly-plot")
    assert surface.evaluate(width) < 100
    page.get_by_role("slider", name="Noise").press("End")
    page.wait_for_function(f"plot => ({width})(plot) > 390", arg=surface.element_handle())


@pytest.mark.long
def test_the_bias_of_both_circuits_is_shown_side_by_side_and_as_published(page):
    page.goto("/bias")
    page.get_by_label("Both circuits, side by side").check()
    expect(text(page, "Of the papers' linear circuit")).to_be_visible()
    surfaces = page.locator(".js-plotly-plot")
    expect(surfaces).to_have_count(2)
    expect(surfaces.last).to_contain_text(re.compile(r"Left out: \d+ % less error, band holds \d+ %"))
    assert len(set(surfaces.evaluate_all("plots => plots.map(plot => String(plot.layout.scene.zaxis.range))"))) == 1
    page.get_by_label("As published").filter(visible=True).check()
    expect(page.get_by_role("slider", name="Previous bias")).to_be_visible()


@pytest.mark.long
def test_a_pinned_fit_is_compared_with_the_next_and_survives_a_reload(page):
    page.goto("/cell")
    page.get_by_role("button", name="Pin this fit").click()
    expect(text(page, "This fit is pinned")).to_be_visible()
    choose(page, "RC pairs", "1")
    expect(text(page, "RMSE, present")).to_be_visible()
    expect(text(page, "Best bias gain")).to_be_visible()
    page.reload()
    expect(text(page, "RMSE, pinned")).to_be_visible()
    assert "r3_ohm" in wb.load(downloaded(page, "Pinned model")).table
    assert "r2_ohm" not in wb.load(downloaded(page, "Download the model")).table
    page.get_by_role("button", name="Unpin").click()
    expect(text(page, "Against the pinned fit")).to_be_hidden()


@pytest.mark.long
def test_a_cell_is_tuned_by_hand_kept_and_taken_back(page):
    page.goto("/cell")
    residual = f"Math.max(...{plot_with('Residual (mV)', 0)}.renderers.at(-1).data_source.data.residual.map(Math.abs))"
    expect(text(page, "RMSE as set")).to_be_visible()
    page.get_by_role("slider", name="R0").press("End")
    page.wait_for_function(f"{residual} > 500")
    page.get_by_role("button", name="Keep as the cell").click()
    expect(text(page, "r0 × 10")).to_be_visible()
    assert wb.load(downloaded(page, "Download the model")).edited
    page.reload()
    expect(text(page, "R0: 10 ×")).to_be_visible()
    page.get_by_role("button", name="Back to the fit").click()
    expect(text(page, "R0: 1 ×")).to_be_visible()
    assert not wb.load(downloaded(page, "Download the model")).edited


@pytest.mark.long
def test_sigma_delta_is_tuned_by_slider_click_and_button_and_exported(page):
    page.goto("/sigma-delta")
    choose(page, "Method", "first order")
    rmse = score_of(page, "Sigma-delta, first order")
    published = rmse.inner_text()
    page.get_by_role("slider", name="β").press("End")
    expect(text(page, "is unstable with these settings")).to_be_visible()
    page.get_by_role("button", name="Back to the fit's values").click()
    expect(rmse).to_have_text(published)

    plot = plot_with("β")
    page.wait_for_function(f"{plot}?.renderers[0].data_source.get_length() == 1600")
    expect(text(page, "Mapping the factors")).to_be_hidden()
    area = page.evaluate_handle(f"Bokeh.index.find_one({plot}).canvas_view.events_el").as_element()
    area.click(position={"x": 250, "y": 120})
    expect(rmse).not_to_have_text(published)

    page.get_by_role("button", name="Auto-tune").click()
    expect(text(page, "Held-out RMSE, on simulated-nmc-mixed")).to_be_visible()
    assert "soc_cell.h" in zipfile.ZipFile(downloaded(page, "C code")).namelist()


@pytest.mark.long
def test_sensor_faults_are_named_and_the_theme_is_kept_over_a_reload(page):
    page.goto("/soc")
    page.get_by_role("button", name="show more").first.click()
    page.get_by_role("button", name="Toggle theme").click()
    page.get_by_role("slider", name="Voltage offset").press("End")
    expect(text(page, "Sensor faults: voltage offset 50 mV.")).to_be_visible()
    page.reload()
    expect(text(page, "Sensor faults: voltage offset 50 mV.")).to_be_visible()
    expect(page.locator(".main").first).to_have_css("background-color", "rgb(16, 21, 28)")
    page.get_by_role("button", name="show more").first.click()
    page.get_by_role("button", name="No faults").click()
    expect(text(page, "Sensor faults:")).to_be_hidden()


def test_panel_serve_runs_the_apps_folder(page, tmp_path):
    apps = sorted((Path(__file__).parents[2] / "apps").glob("*.py"))
    command = [sys.executable, "-m", "panel", "serve", *apps, "--address", "127.0.0.1"]
    with served(command, tmp_path, BOKEH_ALLOW_WS_ORIGIN="*") as address:
        page.goto(f"{address}/index")
        go_to(page, "State of charge")
        expect(score_of(page, "Coulomb counting")).to_have_text("20.00")
