import re

import pandas as pd
import pytest
from playwright.sync_api import expect
from visiting import choose, downloaded, drop, score_of, text

import workbench as wb
from workbench.topics.population.cohort import saved_sister

pytestmark = [pytest.mark.browser, pytest.mark.long]


def test_the_population_page_opens_with_a_fan_and_takes_saved_cells(page):
    page.goto("/population")
    expect(text(page, "Cell 4 stop-and-go, left out")).to_be_visible()
    expect(text(page, "Simulated")).to_be_visible()
    assert pd.read_csv(downloaded(page, re.compile("^Budget")))["share"].sum() == pytest.approx(1)

    drop(page, {"a.json": saved_sister("Cell 1").read_bytes(), "b.json": saved_sister("Cell 2").read_bytes()})
    expect(text(page, "Saved cells hold no test data")).to_be_visible()
    expect(text(page, "How the cells differ")).to_be_visible()
    saved = downloaded(page, "Population")
    assert len(wb.load_population(saved).cells) == 2

    page.get_by_role("button", name="Start again").click()
    expect(text(page, "Saved cells hold no test data")).to_be_hidden()
    drive = wb.dataset("simulated-nmc-sisters").path("Cell 3 urban")
    drop(page, {"population.json": saved.read_bytes(), "third.csv.gz": drive.read_bytes()})
    page.get_by_role("button", name="SOC fan").click()
    expect(page.get_by_role("heading", name="third")).to_be_visible()


def test_the_soc_page_shows_the_joint_filters_capacity_on_a_chosen_bias(page):
    page.goto("/soc")
    page.get_by_role("checkbox", name="Joint UKF").check()
    expect(text(page, "Ah (95 % band")).to_be_visible()
    rmse = score_of(page, "Joint UKF")
    on_none = rmse.inner_text()
    choose(page, "Bias model", "Polynomial")
    expect(rmse).not_to_have_text(on_none)
