import csv
import subprocess
import sys
from typing import get_args
from urllib.parse import unquote

import numpy as np
import pytest
from measured import measured
from scipy.io import loadmat

from workbench.errors import WorkbenchError
from workbench.io.datasets.catalogue import Role, dataset, datasets

SIMULATED = [
    "simulated-nmc",
    "simulated-lfp",
    "simulated-nmc-aged",
    "simulated-nmc-ageing",
    "simulated-lfp-ageing",
    "simulated-nmc-sisters",
    "simulated-check-ups",
]
MEASURED = ["panasonic-18650pf", "uccs-a123-26650", "xjtu"]


def labels(files):
    return [file.label for file in files]


def test_the_bundled_sets_come_first():
    assert list(datasets()) == SIMULATED + MEASURED


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(WorkbenchError, match=f"'panasonic'.*{', '.join(SIMULATED + MEASURED)}"):
        dataset("panasonic")


@pytest.mark.parametrize("name", SIMULATED + MEASURED)
def test_every_entry_is_complete(name):
    entry = dataset(name)
    assert all([entry.title, entry.description, entry.credit, entry.licence, entry.files])
    assert entry.simulated == (name in SIMULATED) == ("Simulated" in entry.title)
    assert len(set(labels(entry.files))) == len({file.path for file in entry.files}) == len(entry.files)
    for file in entry.files:
        assert file.role in get_args(Role)
        assert (file.url is None) == entry.simulated
        if file.role in ("ocv", "pulse", "drive"):
            assert file.temperature_celsius is not None
            assert 0 < file.start_soc <= 1


def test_select_by_role_temperature_and_cell():
    panasonic, a123 = dataset("panasonic-18650pf"), dataset("uccs-a123-26650")
    assert labels(panasonic.select("pulse")) == ["HPPC 25 °C", "HPPC 0 °C", "HPPC 10 °C"]
    assert labels(panasonic.select("pulse", temperature_celsius=0)) == ["HPPC 0 °C"]
    assert labels(a123.select("drive", 25, cell="A004")) == ["A004 FSAE 25 °C", "A004 HwyCol 25 °C"]
    assert a123.select("pulse") == []
    assert len({file.cell for file in dataset("xjtu").select("ageing")}) == 5


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("simulated-nmc", ["ocv", "pulse"] + ["drive"] * 3),
        ("simulated-lfp", ["ocv", "pulse"] + ["drive"] * 3),
        ("panasonic-18650pf", ["ocv", "pulse"] + ["drive"] * 5),
        ("uccs-a123-26650", ["ocv"] + ["drive"] * 3),
        ("xjtu", []),
    ],
)
def test_the_starter_is_one_cell_at_room_temperature(name, roles):
    starter = dataset(name).starter()
    assert [file.role for file in starter] == roles
    assert all((file.cell, file.temperature_celsius) == (starter[0].cell, 25) for file in starter)


@pytest.mark.parametrize("name", MEASURED)
def test_checksums_sizes_and_addresses_match_the_manifest(name):
    with measured("MANIFEST.tsv").open(encoding="utf-8", newline="") as stream:
        rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["file"].startswith(f"{name}/")]
    entry = dataset(name)
    assert {f"{name}/{file.path}": (file.sha256, file.size_bytes, unquote(file.url)) for file in entry.files} == {
        row["file"]: (
            row["sha256"],
            int(row["bytes"]),
            f"https://raw.githubusercontent.com/{row['source']}/{row['commit']}/{row['source_path']}",
        )
        for row in rows
    }
    assert entry.size_bytes == sum(int(row["bytes"]) for row in rows)
    assert not any(" " in file.url for file in entry.files)


def test_the_panasonic_capacity_is_its_slow_discharge():
    entry = dataset("panasonic-18650pf")
    slow = loadmat(measured(f"{entry.name}/{entry.starter()[0].path}"), simplify_cells=True)["meas"]
    assert entry.capacity_ah == pytest.approx(np.ptp(slow["Ah"]), abs=1e-3)


def test_the_a123_slow_test_names_its_discharge_and_its_charge():
    entry = dataset("uccs-a123-26650")
    file = entry.starter()[0]
    scripts = loadmat(measured(f"{entry.name}/{file.path}"), simplify_cells=True)["OCVData"]
    moved_ah = [np.trapezoid(scripts[test]["current"], scripts[test]["time"]) / 3600 for test in file.tests]
    assert moved_ah == [pytest.approx(-entry.capacity_ah, abs=1e-3), pytest.approx(entry.capacity_ah, abs=0.01)]


def test_listing_the_sets_imports_nothing_heavy():
    code = (
        "import sys; from workbench.io.datasets import catalogue, download; catalogue.datasets();"
        "print(*{'numpy', 'pandas', 'pooch', 'requests'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split() == []
