"""Run the named benchmarks, or all of them, each in a process of its own."""

import os
import pkgutil
import platform
import subprocess
import sys
from pathlib import Path

_HELPERS = {"__main__", "baseline", "metered", "panel", "runs", "truth", "views"}

known = [
    m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if m.name not in _HELPERS
]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"There is no benchmark {min(unknown)}. There are {', '.join(known)}.")
print(f"{platform.machine()}, {os.cpu_count()} CPUs, Python {platform.python_version()}")
failed = False
for name in sys.argv[1:] or known:
    print(f"\n== {name} ==", flush=True)
    command = [sys.executable, "-c", f"from benchmarks.{name} import main; main()"]
    failed |= bool(
        subprocess.run(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}).returncode
    )
sys.exit(failed)
