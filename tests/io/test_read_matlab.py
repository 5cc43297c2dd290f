import pickle

import h5py
import numpy as np
import pytest
from reader_samples import assert_is_cell_test, cell_test
from scipy.io import savemat

from workbench.errors import ReadError
from workbench.io.read.source import SeveralTestsError, list_tests, preview, read, read_all

pytestmark = pytest.mark.filterwarnings("error")
ARRAYS = dict(zip(("time", "current", "voltage"), cell_test(), strict=True))


def saved(folder, variables):
    savemat(folder / "cell.mat", variables)
    return folder / "cell.mat"


@pytest.mark.parametrize(
    "variables",
    [
        ARRAYS,
        {"meas": {**ARRAYS, "name": "A7", "limits": [2.5, 4.2]}, "settings": {"a": [1, 2], "b": [3, 4]}},
        {"samples": np.rec.fromarrays(list(ARRAYS.values()), names=list(ARRAYS))},
    ],
    ids=["loose arrays", "struct", "struct array"],
)
def test_one_test_needs_no_choice(tmp_path, variables):
    path = saved(tmp_path, variables)
    assert list_tests(path) == []
    assert_is_cell_test(read(path))
    assert (read(path).name, read(path).origin.format) == ("cell", "MATLAB")


def test_several_tests_are_named_without_their_shared_levels(tmp_path):
    later = {**ARRAYS, "time": ARRAYS["time"] + 5}
    path = saved(tmp_path, {"all": {"T0": {"A": {"data": later}}, "T25": {"B": {"data": ARRAYS}}}})
    assert list_tests(path) == ["T0/A", "T25/B"]
    with pytest.raises(SeveralTestsError, match="--test T0/A") as refusal:
        read(path)
    assert pickle.loads(pickle.dumps(refusal.value)).tests == ["T0/A", "T25/B"]
    assert_is_cell_test(read(path, test="T25/B"))
    assert_is_cell_test(read(f"{path}::T25/B"))
    assert [each.name for each in read_all(path)] == ["cell::T0/A", "cell::T25/B"]
    assert preview(path).head.time[0] == 105
    with pytest.raises(ReadError, match='no test "T5"'):
        read(path, test="T5")


def test_a_matrix_is_read_once_its_columns_are_chosen(tmp_path):
    path = saved(tmp_path, {"data": np.column_stack(cell_test())})
    assert_is_cell_test(read(path, columns={"time": "Column 1", "current": "Column 2", "voltage": "Column 3"}))


def test_arrays_of_unequal_length_are_refused(tmp_path):
    with pytest.raises(ReadError, match=r"no voltage column.*voltage \(129\)"):
        read(saved(tmp_path, {**ARRAYS, "voltage": ARRAYS["voltage"][1:]}))


def test_version_7_3(tmp_path):
    path = tmp_path / "cell.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for script in ("script1", "script2"):
            for name, values in ARRAYS.items():
                file[f"Data/{script}/{name}"] = values[None, :]
        file["Data/title"] = np.array([[72], [105]], dtype=np.uint16)
        file["Data/title"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert list_tests(path) == ["script1", "script2"]
    assert_is_cell_test(read(path, test="script2"))


@pytest.mark.parametrize("packed", [False, True])
def test_every_kind_of_variable_survives(tmp_path, packed):
    remarks = np.array(["25 °C", "ok"] * 65, dtype=object)
    extras = {"code": np.arange(130, dtype=np.int16), "remark": remarks, "mode": ["CC", "CV"] * 65}
    ignored = {"empty": [], "impedance": np.ones(130) * 1j, "nested": {}}
    savemat(tmp_path / "cell.mat", {"meas": ARRAYS | extras | ignored}, do_compression=packed)
    table = read(tmp_path / "cell.mat").table
    assert {name: list(table[name]) for name in table.columns[3:]} == {n: list(v) for n, v in extras.items()}


def test_an_unknown_type_code_is_refused(tmp_path):
    """This damage makes scipy.io.loadmat crash the interpreter."""
    path = saved(tmp_path, ARRAYS)
    doubles = np.array([9, 130 * 8], dtype=np.uint32).tobytes()
    path.write_bytes(path.read_bytes().replace(doubles, b"\xf0\x7f" + doubles[2:], 1))
    with pytest.raises(ReadError, match="damaged"):
        read(path)
