"""The pages that show a workspace, by route."""

from typing import Any

from workbench.app.home_page import HomePage
from workbench.topics import collect

PAGES: dict[str, Any] = {page.route: page for page in (HomePage, *collect("page", "PAGES"))}
