import sys
from pathlib import Path

# The simulated country is the benchmark's.
sys.path.append(str(Path(__file__).parents[3] / "benchmarks"))
