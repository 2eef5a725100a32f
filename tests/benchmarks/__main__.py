"""Print every table of docs/performance.md: python -m tests.benchmarks [TABLE ...]"""

import os
import pkgutil
import platform
import re
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import psutil

FIRST = ["transforms", "latency", "selection"]
PACKAGES = ["numpy", "scipy", "numba", "xarray", "dask", "scikit-learn"]


def tables():
    modules = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
    return FIRST + sorted(modules - {"__main__", "measure", *FIRST})


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    )


def main(wanted):
    if unknown := set(wanted) - set(tables()):
        sys.exit(f"There is no table {min(unknown)!r}; choose from {', '.join(tables())}.")
    print(machine())
    failed = []
    for table in wanted or tables():
        print(f"\n## {table}\n", flush=True)
        start = time.perf_counter()
        # A process each, so that one table's memory does not count in the next.
        if subprocess.run([sys.executable, "-m", f"{__package__}.{table}"], check=False).returncode:
            failed.append(table)
        print(f"{table} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if failed:
        sys.exit(f"These tables failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
