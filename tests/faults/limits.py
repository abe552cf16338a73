"""Time the refusal of a large input past each limit, with the memory capped at 4 GB.

usage: python -m tests.faults.limits
"""

import bz2
import gzip
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tests.faults.fuzz import zipped
from tests.kit import odm_command

HEADER, ROW = b"origin,destination,date,count\n", b"a,b,2020-07-02,5\n"
UNPACKED_BYTES = 100_000_000


def parquet_of_nothing():
    rows = pa.table({"origin": ["a"], "destination": ["b"], "date": ["2020-07-02"], "count": [5]}).take([0] * 1_000_000)
    pq.write_table(pa.concat_tables([rows] * 30), sink := pa.BufferOutputStream())
    return sink.getvalue().to_pybytes()


INPUTS = [
    ("line_bytes", "one line of 10 GB, gzipped", lambda: gzip.compress(HEADER) + gzip.compress(b"a" * 10**7) * 1000),
    ("columns", "400,000 columns", lambda: b",".join(b"%d" % n for n in range(400_000)) + b"\n"),
    ("zones", "5 million zones", lambda: HEADER + b"".join(b"%d,b,2020-07-02,5\n" % n for n in range(5_000_000))),
    ("span_days", "a century", lambda: HEADER + b"".join(b"a,b,%d-07-02,5\n" % year for year in range(1920, 2021))),
    ("unpacked_bytes", "17 GB, gzipped", lambda: gzip.compress(HEADER) + gzip.compress(ROW * 10**6) * 1000),
    (
        "unpacked_bytes",
        "17 GB of bzip2 in a zip",
        lambda: zipped(bz2.compress(HEADER) + bz2.compress(ROW * 10**5) * 10**4),
    ),
    ("unpacked_bytes", "30 million rows of Parquet", parquet_of_nothing),
]


def _cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for limit, what, content in INPUTS:
            (path := Path(scratch, "drop")).write_bytes(content())
            command = odm_command("detect", path, "--set", f"limits.unpacked_bytes={UNPACKED_BYTES}")
            started = time.perf_counter()
            done = subprocess.run(command, capture_output=True, text=True, preexec_fn=_cap_memory)
            assert f"limits.{limit}" in done.stderr, done.stderr
            print(f"{limit:<15}{what:<28}refused in {time.perf_counter() - started:.1f} s")
