import pytest
from playwright.sync_api import expect
from reader_samples import cell_test, charge_ah, frame, workbook
from visiting import choose, downloaded, drop, text

pytestmark = pytest.mark.browser


@pytest.mark.long
def test_parts_are_checked_and_joined_and_a_mapping_is_used_again(page):
    whole = frame(Ah=charge_ah(*cell_test()[:2])).rename(columns={"Current (A)": "Shunt"})
    page.goto("/data")
    drop(page, {"first.xlsx": workbook(Data=[list(whole), *whole[:60].to_numpy().tolist()])})
    expect(text(page, "no current column was found")).to_be_visible()
    choose(page, "Current", "Shunt")
    expect(text(page, "Charge check passed")).to_be_visible()
    page.get_by_role("button", name="Columns").click()
    mapping = downloaded(page, "Save mapping").read_bytes()

    drop(page, {"second.csv": whole[60:].to_csv(index=False).encode()})
    expect(text(page, "Not read")).to_be_visible()
    drop(page, {"rig.json": mapping})
    expect(text(page, 'Read with the mapping "rig.json"')).to_be_visible()
    choose(page, "Join with", "first")
    expect(text(page, 'Joined "first.xlsx", "second.csv"')).to_be_visible()
    expect(text(page, "130 rows")).to_be_visible()
    expect(text(page, "Clock check not possible")).to_be_visible()
    page.get_by_role("button", name="Split into its files").click()
    expect(text(page, "70 rows")).to_be_visible()
