import json
from pathlib import Path

import pytest

from workbench.io.saved.kinds import CELL, HEALTH, MAPPING, POPULATION, saved_kind

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize(
    ("name", "kind"), [("cell", CELL), ("soh", HEALTH), ("population", POPULATION), ("mapping", MAPPING)]
)
def test_a_files_kind_is_told_however_an_editor_saved_it(tmp_path, name, kind):
    """A population holds a cell, and is not one."""
    text = (FIXTURES / f"{name}-format-1.json").read_text("utf-8")
    reversed_keys = json.dumps(dict(reversed(json.loads(text).items())))
    forms = [text.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")]
    for content in (*forms, reversed_keys.encode(), text[:100].encode()):
        (path := tmp_path / "saved.txt").write_bytes(content)
        assert saved_kind(path) is kind


def test_other_files_are_of_no_kind(tmp_path):
    (tmp_path / "test.csv").write_text("note\nbattery-workbench/cell\n")
    (tmp_path / "list.json").write_text("[]")
    assert not any(saved_kind(tmp_path / name) for name in ("test.csv", "list.json", "absent.json", ""))
