import re

import pandas as pd
import pytest
from playwright.sync_api import expect
from visiting import choose, downloaded, text

pytestmark = pytest.mark.browser


def test_a_protocol_is_edited_and_a_recording_is_replayed(page):
    page.goto("/simulate")
    box = page.get_by_label("Protocol").first
    box.fill("Discharge at {c_rate}C for 30 minutes\nRest until 4 V")
    box.blur()
    expect(page.get_by_role("alert")).to_contain_text('Step 2, "Rest until 4 V"')
    box.fill("Discharge at {c_rate}C for 30 minutes")
    box.blur()
    expect(text(page, "75.0%")).to_be_visible()
    page.get_by_role("slider", name="C-rate").press("Home")
    expect(text(page, "97.5%")).to_be_visible()
    choose(page, "Load", "A recording's power")
    expect(page.get_by_role("slider", name="C-rate")).to_be_hidden()
    expect(text(page, "Taken in")).to_be_visible()
    assert pd.read_csv(downloaded(page, re.compile("^Table")))["power_watt"].nunique() > 1000
