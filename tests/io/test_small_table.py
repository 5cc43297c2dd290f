import gzip

import numpy as np
import pytest
from reader_samples import workbook

from workbench.errors import ReadError
from workbench.io.read.tables.small_table import numbers, read_small_table

ROWS = [["cell", "cycle_count", "capacity_ah"], ["007", 1, 1.863], ["NA", 950, 1.5], ["Zelle ä", 1200, None]]
CLEAN = "cell,cycle_count,capacity_ah\n007,1,1.863\nNA,950,1.5\nZelle ä,1200,\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
QUOTED = "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines())
SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "decimal comma": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "quoted": QUOTED.replace("1200", "1,200"),
    "quoted decimal comma": QUOTED.replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "blanks": CLEAN.replace("Zelle ä", '"Zelle ä"').replace(",", "  "),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "titles": "Capacities, first batch\nOperator,A,B\nNominal,2.0,Ah\n\n" + CLEAN,
    "units row": CLEAN.replace("ah\n", "ah\n,,Ah\n"),
    "blank rows and remarks": CLEAN.replace("\nNA", "\n\n,,\n# moved\ncell,cycle_count,capacity_ah\nNA"),
    "footer": CLEAN + "\nMean,,1.68\nChecked on Monday\n",
    "look-alike characters": CLEAN.replace(" ä", "\xa0a\u0308"),
    "text marks": CLEAN.replace("007", '="007"'),
    "workbook": workbook(Notes=[["See the next sheet"]], Data=[["Batch 1"], [], *ROWS, [], ["Total", None, 3.4]]),
}


def saved(folder, content):
    (folder / "capacities").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_small_table(folder / "capacities")


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(tmp_path, way):
    table = saved(tmp_path, SAVED[way])
    assert list(table) == ROWS[0]
    assert list(table.cell) == ["007", "NA", "Zelle ä"]
    assert list(table.cycle_count[:2]) == ["1", "950"]
    np.testing.assert_array_equal(numbers(table, "cycle_count"), [1, 950, 1200])
    np.testing.assert_array_equal(numbers(table, "capacity_ah"), [1.863, 1.5, np.nan])


def test_three_decimals_are_not_taken_for_thousands(tmp_path):
    assert list(numbers(saved(tmp_path, "cell;q\na;1,863\nb;1,850\n"), "q")) == [1.863, 1.85]
    assert list(numbers(saved(tmp_path, "cell;q\na;1.863\nb;1,85\n"), "q")) == [1.863, 1.85]


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (CLEAN.replace("1.5", "1.5 Ah"), '"1.5 Ah" in row 3 of "capacity_ah" is not a number'),
        (CLEAN.replace("1.", "1,"), "row 2 has more cells"),
        (CLEAN.replace("capacity_ah", "q"), 'no column "capacity_ah"'),
        ("t;capacity_ah\n0.5;1,250\n", "decimals or thousands"),
        ("\n", "no table"),
        (b"%PDF-1.4", "PDF"),
        (SAVED["workbook"][:-40], "damaged"),
    ],
    ids=["word", "two uses of the comma", "missing column", "ambiguous", "blank", "PDF", "cut workbook"],
)
def test_a_refusal_names_the_place(tmp_path, content, told):
    with pytest.raises(ReadError, match=f"Cannot read capacities: .*{told}"):
        numbers(saved(tmp_path, content), "capacity_ah")
