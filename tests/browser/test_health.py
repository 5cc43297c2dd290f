import re
import zipfile

import pandas as pd
import pytest
from measured import DATA, measured
from playwright.sync_api import expect
from visiting import choose, downloaded, drop, go_to, plot_with, text

import workbench as wb

pytestmark = [pytest.mark.browser, pytest.mark.long]


def test_the_calce_cells_go_from_a_drop_to_health_and_a_report(page, visitor, tmp_path):
    measured("calce-cs2/CS2_35.csv.gz")
    page.goto("/cv")
    expect(text(page, "Cycle 880 of simulated-nmc-life-1")).to_be_visible()
    page.get_by_role("slider", name="Cycle").press("ArrowLeft")
    expect(text(page, "Cycle 840 of simulated-nmc-life-1")).to_be_visible()
    text(page, "Maps and capacity").click(force=True)
    expect(text(page, "Nominal capacity")).to_be_visible()
    drop(page, {path.name.replace("CS2_35", "<i>a"): path.read_bytes() for path in DATA.glob("calce-cs2/*.csv.gz")})
    expect(page.get_by_role("cell", name="CS2_38")).to_be_visible()
    health = pd.read_csv(downloaded(page, re.compile("^Table")))
    assert (health["capacity_ah"] - health["measured_ah"]).abs().median() < 0.02
    model = downloaded(page, "Model")
    assert wb.load_soh(model).method == "combined"
    assert "figure-2.svg" in zipfile.ZipFile(downloaded(page, "Figures")).namelist()

    report = downloaded(page, "Report").rename(tmp_path / "report.html")
    drop(page, {"soh.json": model.read_bytes()})
    expect(text(page, "estimated by soh.json")).to_be_visible()
    page.get_by_role("button", name="Remove health model").click()
    expect(text(page, "trained without it")).to_be_visible()
    page.close()
    reader = visitor("file://")
    reader.goto(report.as_uri())
    expect(reader.locator("canvas").first).to_be_visible()
    expect(text(reader, wb.read(DATA / "calce-cs2" / "CS2_38.csv.gz").origin.sha256)).to_be_visible()
    expect(reader.get_by_role("row", name="Health from Combined")).to_be_visible()
    assert reader.evaluate(f"{plot_with('Current (A)')}.renderers[0].data_source.get_length()") >= 15


def test_support_vectors_follow_a_slider_and_a_click_on_the_plane(page):
    page.goto("/ica")
    expect(text(page, "p₁ 1, p₂ 0")).to_be_visible()
    vectors = "Bokeh.documents[0].get_model_by_id(%r).renderers[2].data_source.get_length()"
    first = page.evaluate(
        "[...Bokeh.documents[0].all_models].find(m => m.above?.[0]?.items?.[0].label.value == 'On the grid').id"
    )
    before = page.evaluate(vectors % first)
    choose(page, "Of the fit", "whole sweep")
    choose(page, "View", "strict")
    plane = plot_with("p₂ (1/V)")
    page.wait_for_function(f"{plane}?.x_range.start > 0.5")
    area = page.evaluate_handle(f"Bokeh.index.find_one({plane}).canvas_view.events_el").as_element()
    area.click(position={"x": 110, "y": 90})
    expect(text(page, "p₁ 1, p₂ 0")).to_be_hidden()
    page.get_by_role("slider", name="Free error").press("End")
    page.wait_for_function(f"{vectors % first} < {before}")
    go_to(page, "CV current")
    choose(page, "Cells", "LFP")
    expect(text(page, "of simulated-lfp-life-1")).to_be_visible()


def test_the_plane_opens_on_the_papers_region_and_answers_a_click(page):
    page.goto("/ica")
    expect(text(page, re.compile(r"^49\.\d % of the square"))).to_be_visible()
    plane = plot_with("p₂ (1/V)")
    page.wait_for_function(f"{plane} && Bokeh.index.find_one({plane})?.has_finished()")
    area = page.evaluate_handle(f"Bokeh.index.find_one({plane}).canvas_view.events_el").as_element()
    area.click(position={"x": 300, "y": 110})
    expect(text(page, re.compile(r"p₂ [1-9][\d.]*: Inside the strict region"))).to_be_visible()
    area.click(position={"x": 300, "y": 290})
    expect(text(page, re.compile(r"p₂ -[\d.]+: Neither strict nor within tolerance"))).to_be_visible()
    page.get_by_role("slider", name="ε in that window").press("End")
    expect(text(page, re.compile(r"^0[\d.e-]* % of the square"))).to_be_visible()


def test_cycles_and_modes_of_a_measured_cell_on_its_own_half_cells(page):
    files = {path.name: path.read_bytes() for path in measured("tum-p45b/P45B*").parent.glob("*")}
    page.goto("/modes")
    expect(text(page, re.compile(r"^1[56]\.\d ± 0\.\d %"))).to_be_visible()
    page.get_by_role("slider", name="Lost lithium").press("Home")
    expect(text(page, re.compile(r"RMSE \d\d+\.\d mV as set"))).to_be_visible()
    page.get_by_role("button", name="Back to the fit").click()
    expect(text(page, re.compile(r"RMSE [12]\.\d mV as set"))).to_be_visible()

    drop(page, {"P45B_23.csv.gz": files["P45B_23.csv.gz"]})
    expect(text(page, "poorly")).to_be_visible()
    text(page, "Half cells").click(force=True)
    expect(text(page, "A file for each electrode")).to_be_visible()
    drop(page, {name: content for name, content in files.items() if "ode_" in name})
    expect(text(page, re.compile(r"^18\.\d ± "))).to_be_visible()
    page.reload()
    expect(text(page, "Positive: cathode_gitt.csv")).to_be_visible()
    go_to(page, "Cycles")
    expect(text(page, "9 cycles")).to_be_visible()
    assert pd.read_csv(downloaded(page, re.compile("^Table")))["charge_capacity_ah"][0] == pytest.approx(4.47, abs=0.01)
