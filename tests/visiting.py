"""What a visitor does in the browser."""

import base64

from playwright.sync_api import expect


def go_to(page, title):
    page.get_by_role("link", name=title, exact=True).click()
    expect(page.get_by_role("heading", level=1).filter(visible=True)).to_contain_text(title)


def text(page, words):
    return page.get_by_text(words).filter(visible=True).first


def drop(page, files):
    """Drag files, given as {name: bytes}, onto the drop zone."""
    transfer = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer()
            for (const [name, content] of Object.entries(files))
                transfer.items.add(new File([Uint8Array.from(atob(content), c => c.charCodeAt(0))], name))
            return transfer
        }""",
        {name: base64.b64encode(content).decode() for name, content in files.items()},
    )
    text(page, "Drop files here").dispatch_event("drop", {"dataTransfer": transfer})


def choose(page, label, option):
    box = page.locator(".MuiFormControl-root").filter(has=page.locator("label", has_text=label), visible=True)
    box.first.get_by_role("combobox").click()
    page.get_by_role("menuitem", name=option).or_(page.get_by_role("option", name=option)).first.click()


def score_of(page, method):
    row = page.get_by_role("row").filter(has=page.get_by_role("cell", name=method, exact=True))
    return row.get_by_role("cell").nth(1)


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).filter(visible=True).first.click()
    return download.value.path()


def plot_with(label, which=-1):
    """JavaScript for a plot whose y axis has this label: by default the newest."""
    return f"[...Bokeh.documents[0].all_models].filter(m => m.left?.[0]?.axis_label === {label!r}).at({which})"
