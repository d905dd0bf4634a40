"""python -m benchmarks [environments] [solver] [training] [logs] [command]: each figure beside its peer."""

import importlib
import os
import sys

os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

print("| What | Unit | Better | aoi-gym | Peer | Its figure | aoi-gym ÷ peer |\n" + "|---" * 7 + "|")
for name in sys.argv[1:] or ("environments", "solver", "training", "logs", "command"):
    importlib.import_module(f"benchmarks.{name}").main()
