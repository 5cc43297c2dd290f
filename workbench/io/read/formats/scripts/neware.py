"""A Neware file's records as Parquet, with whether fastnda has not verified this version."""

import io
import marshal
import sys
import tempfile
import warnings
from pathlib import Path

if __name__ == "__main__":
    import fastnda

    data, records = sys.stdin.buffer.read(), io.BytesIO()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(record=True) as told,
    ):
        path = Path(folder, "test.nda" if data.startswith(b"NEWARE") else "test.ndax")  # fastnda goes by the name
        path.write_bytes(data)
        fastnda.read(path, cycle_mode="raw").write_parquet(records, compression="uncompressed")
    unverified = any("Unverified" in warning.category.__name__ for warning in told)
    sys.stdout.buffer.write(marshal.dumps((records.getvalue(), unverified)))
