"""`help()` describes everything public, and its examples run."""

import doctest
import inspect
import re
import shutil
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import workbench as wb

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(wb, name) for name in wb.__all__ if name not in ("models", "__version__")}
PUBLIC |= {f"models.{name}": getattr(wb.models, name) for name in wb.models.__all__}
WITH_EXAMPLES = [name for name, one in PUBLIC.items() if inspect.isfunction(one) or ">>>" in one.__doc__]


def described(thing, section):
    """The names that have an entry in one section of a NumPy-style docstring."""
    found = re.search(rf"^{section}\n-+\n(.*?)(?=\n\n\w+\n-+\n|\Z)", inspect.getdoc(thing) or "", re.M | re.S)
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", found[1], re.M) if found else []
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def check_function(function):
    assert function.__doc__, function
    assert described(function, "Parameters") == inspect.signature(function).parameters.keys() - {"self", "cls"}


def members_in_the_docs(name):
    row = re.search(rf"^\| `wb\.{re.escape(name)}` \|(.*)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    return re.findall(r"`([a-z_0-9]+)[`(]", re.sub(r" \(.*?\)", "", row[1])) if row else []


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_and_member_is_described(name):
    thing = PUBLIC[name]
    if inspect.isfunction(thing):
        return check_function(thing)
    assert thing.__doc__ and not thing.__doc__.startswith(f"{name}(")
    own_fields = {field.name for field in fields(thing)} if is_dataclass(thing) else set()
    assert thing is not wb.Faults or described(thing, "Parameters") == own_fields
    for member in set(members_in_the_docs(name)) - described(thing, "Attributes"):
        found = inspect.getattr_static(thing, member)
        assert member not in own_fields and getattr(found, "doc", found.__doc__), member
        if inspect.isfunction(method := getattr(thing, member)):
            check_function(method)
    return None


@pytest.mark.parametrize("name", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests" / "fixtures" / "study-format-1.wbstudy", "sent.wbstudy")
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"wb": wb}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
