import json
from dataclasses import dataclass
from pathlib import Path

import pytest

import workbench as wb
from workbench.io.saved import keys
from workbench.io.saved.plain import from_plain, to_plain

FIXTURES = Path(__file__).parents[1] / "fixtures"


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}/{key}") for key, item in value.items()))
    return {path}.union(*(key_paths(item, path) for item in value)) if isinstance(value, list) else {path}


@pytest.mark.parametrize(
    ("kind", "opener"), [("cell", wb.load), ("population", wb.load_population), ("soh", wb.load_soh)]
)
def test_the_latest_fixture_is_saved_again_under_the_same_keys(kind, opener, tmp_path):
    fixture = max(FIXTURES.glob(f"{kind}-format-*.json"))
    opener(fixture).save(tmp_path / "again.json")
    assert key_paths(json.loads((tmp_path / "again.json").read_bytes())) == key_paths(json.loads(fixture.read_bytes()))


def test_a_renamed_field_keeps_its_key(monkeypatch):
    @dataclass
    class Record:
        new_name: float

    monkeypatch.setitem(keys.KEYS, "Record", {"old_name": "new_name"})
    assert to_plain(Record(2.0)) == {"old_name": 2.0}
    assert from_plain(Record, {"old_name": 2.0}) == Record(2.0)
