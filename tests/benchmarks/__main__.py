"""Print every table of docs/performance.md: python -m tests.benchmarks [TABLE ...]"""

import subprocess
import sys

TABLES = ["transforms", "latency", "selection", "cubes", "tables"]

# A process each, so that one table's memory does not count in the next.
for table in sys.argv[1:] or TABLES:
    print(f"\n## {table}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{table}"], check=True)
