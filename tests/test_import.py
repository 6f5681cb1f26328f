"""What importing skmoo does not do, and where its kernels still run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import skmoo

pytestmark = pytest.mark.slow

IMPORT = """
import sys, threading
import numba.extending, skmoo

modules = [module for name, module in sys.modules.items() if name.startswith("skmoo")]
kernels = [k for m in modules for k in vars(m).values() if numba.extending.is_jitted(k)]
assert kernels and not any(k.signatures for k in kernels)
assert threading.active_count() == 1 and "tqdm" not in sys.modules
"""

# Loads one file of kernels alone: the whole package would take much longer to import.
COMPILE = """
import numpy as np
from skmoo._kernels.lookup import hash_rows, row_keys
print(row_keys(np.eye(2)).tolist(), hash_rows.stats.cache_path)
"""


def bare_copy(folder):
    for name in ("_arrays.py", "_kernels/jit.py", "_kernels/lookup.py"):
        (folder / "skmoo" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(skmoo.__file__).parent / name, folder / "skmoo" / name)
    for name in ("__init__.py", "_kernels/__init__.py"):
        (folder / "skmoo" / name).touch()


def compile_in(folder, n_processes, **env):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | env
    command = [sys.executable, "-c", COMPILE]
    processes = [
        subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True)
        for _ in range(n_processes)
    ]
    outputs = [process.communicate()[0].strip() for process in processes]
    assert not any(process.returncode for process in processes)
    return outputs


def test_importing_compiles_nothing_and_starts_no_thread():
    subprocess.run([sys.executable, "-c", IMPORT], check=True)


@pytest.mark.parametrize("before", ["pass", "gc.disable()", "gc.freeze()"])
def test_importing_leaves_the_garbage_collector_as_it_was(before):
    state = "(gc.isenabled(), gc.get_freeze_count() > 0)"
    code = f"import gc; {before}; state = {state}; import skmoo; assert state == {state}"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    bare_copy(tmp_path)
    blocked = tmp_path / "skmoo" / "_kernels" / "__pycache__"
    blocked.touch()  # A file in a folder's place stops even a user whom permissions do not.
    (output,) = compile_in(tmp_path, 1, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert output.endswith("None") or sys.platform == "win32"


def test_several_processes_compile_at_once(tmp_path):
    bare_copy(tmp_path)
    (output,) = {*compile_in(tmp_path, 2), *compile_in(tmp_path, 1)}
    assert output.endswith("__pycache__")
