import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import srm_core.numerics.jit


@pytest.mark.slow
def test_a_changed_callee_is_compiled_anew_and_no_cache_folder_is_needed(tmp_path):
    package = tmp_path / "srm_core"
    (package / "numerics").mkdir(parents=True)
    for name in ("jit.py", "linking.py"):
        shutil.copy(Path(srm_core.numerics.jit.__file__).with_name(name), package / "numerics")
    head = "from srm_core.numerics.jit import kernel\n"
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        f"{head}from srm_core.inner import inner\n@kernel\ndef outer(): return inner()\n"
    )

    def answer(value, cache):
        (package / "inner.py").write_text(f"{head}@kernel\ndef inner(): return {value}\n")
        command = [sys.executable, "-Bc", "from srm_core.outer import outer; print(outer())"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return int(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert answer(1, tmp_path / "cache") == 1
    assert list((tmp_path / "cache").rglob("outer*.nbi"))
    assert answer(2, tmp_path / "cache") == 2
    assert answer(3, package / "outer.py" / "not a folder") == 3
    assert answer(4, package / "outer.py" / "not a folder") == 4


@pytest.mark.slow
def test_a_kernel_rounds_alike_when_compiled_and_when_loaded_from_the_cache(tmp_path):
    # With numba's own linking, these fits differ in their last digits between the two processes.
    script = (
        "import numpy as np; from srm_core import fit_student; "
        "print(np.array(fit_student(np.random.default_rng(0).standard_t(8, (600, 30)))).tolist())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command, root = [sys.executable, "-c", script], Path(__file__).parents[2]
    fresh, cached = (subprocess.check_output(command, env=environment, cwd=root) for _ in range(2))
    assert fresh == cached
