"""python -m benchmarks [environments] [solver] [training] [logs] [command]: each figure beside its peer."""

import importlib
import os
import sys

os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

print("| What | aoi-gym | Peer | Ratio |\n|---|---|---|---|")
for name in sys.argv[1:] or ("environments", "solver", "training", "logs", "command"):
    importlib.import_module(f"benchmarks.{name}").main()
