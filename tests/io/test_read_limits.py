"""Files beyond the stated limits are refused before their size is paid for."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reader_samples import frame, lines, text, workbook, zipped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")

# Half a GiB more than the libraries take, and an eighth of the limits.
CAPPED = """
import json, pathlib, re, resource, sys
import h5py, pyarrow, pyarrow.parquet
from workbench.errors import ReadError
from workbench.io.read.source import read

read(sys.argv[1] + "/wide but allowed")
cap = 1024 * int(re.findall(r"VmData:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[0]) + 2**29
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
told = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        told[path.name] = f"read {read(path).table.shape[1]} columns"
    except ReadError as error:
        told[path.name] = str(error)
print(json.dumps(told))
"""
TOLD = {
    "large": "larger than the limit of 4 GiB",
    "gzip": "unpacks to more than the limit of 4 GiB",
    "xlsx": "unpacks to more than the limit",
    "ndax": "unpacks to more than the limit",
    "mat": "unpacks to more than the limit",
    "mat 7.3": "unpacks to more than the limit",
    "parquet": "unpacks to more than the limit",
    "parquet dictionary": "unpacks to more than the limit",
    "parquet lists": "unpacks to more than the limit",
    "zip": "unpacks to more than the limit",
    "zip of gzip": "unpacks to more than the limit",
    "hdf5": "unpacks to more than the limit",
    "hdf5 of three arrays": "unpacks to more than the limit",
    "mat 7.3 of references": "unpacks to more than the limit",
    "mat of three variables": "unpacks to more than the limit",
    "wide": "limit of 2,000 columns",
    "far cell": "stray cell",
    "more than this machine has": "does not fit in memory",
    "wide but allowed": "read 500 columns",
}


def zip_stating_5_gib(name):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, "x")
        archive.getinfo(name).file_size = 5 * 2**30
    return stream.getvalue()


def widened(extra):
    return text([lines()[0] + ",x" * extra, *(line + ",1" * extra for line in lines()[1:20])]).encode()


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    variable = zlib.compress(struct.pack("<II", 14, 2**32 - 1))
    smaller = zlib.compress(struct.pack("<II", 14, 2**31) + bytes(2**12))
    header = b"MATLAB 5.0 MAT-file".ljust(126) + b"IM"
    contents = {
        "mat of three variables": header + (struct.pack("<II", 15, len(smaller)) + smaller) * 3,
        "gzip": gzip.compress(bytes(2**24)) * 1000,
        "xlsx": zip_stating_5_gib("xl/workbook.xml"),
        "ndax": zip_stating_5_gib("data.ndc"),
        "mat": header + struct.pack("<II", 15, len(variable)) + variable,
        "zip": zip_stating_5_gib("test.csv"),
        "zip of gzip": zipped({"test.csv.gz": gzip.compress(bytes(2**24)) * 1000}),
        "wide": widened(20_000),
        "wide but allowed": widened(497),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    for name, size in (("large", 5 * 2**30), ("more than this machine has", 3 * 2**30)):
        with (folder / name).open("wb") as sparse:
            sparse.truncate(size)
    with h5py.File(folder / "mat 7.3", "w", userblock_size=512) as file:
        file.create_dataset("time", (10**9,), float, chunks=True)
    with (folder / "mat 7.3").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    pq.write_table(pa.table({f"c{k}": pa.nulls(10**6) for k in range(600)}), folder / "parquet")
    repeated = pa.DictionaryArray.from_arrays([0] * 10_000, ["x" * 2**20])
    for name, column in (("dictionary", repeated), ("lists", pa.ListArray.from_arrays([0, 10_000], repeated))):
        pq.write_table(pa.table({"note": column}), folder / f"parquet {name}", store_schema=False)
    with h5py.File(folder / "hdf5", "w") as file:
        file.create_dataset("raw_data", (10**9,), [("test_time", float), ("current", float)], chunks=True)
    with h5py.File(folder / "hdf5 of three arrays", "w") as file:
        for name in ("time", "current", "voltage"):
            file.create_dataset(name, (2**28,), float, chunks=True)
    with h5py.File(folder / "mat 7.3 of references", "w") as file:
        hidden = file.create_dataset("#refs#/a", (2**28,), float, chunks=True)
        file.create_dataset("cells", data=[hidden.ref] * 3, dtype=h5py.ref_dtype)
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=frame().to_numpy().tolist())))
    book.active["XFD1048576"] = 1
    book.save(folder / "far cell")
    return json.loads(subprocess.run([sys.executable, "-c", CAPPED, folder], capture_output=True, check=True).stdout)


def test_under_a_memory_cap_each_limit_is_named(told):
    assert {name: told[name] for name, words in TOLD.items() if words not in told[name]} == {}
