import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from trafficxr.solver.arithmetic import power


def test_power_agrees_with_the_c_library():
    compiled = numba.njit(lambda base, exponent: power(base, exponent))
    for base in [0, 1, *np.geomspace(1e-12, 1, 50)]:
        for exponent in (0.01, 0.3712, 1.0, 5.0):
            expected = max(base, 1e-300) ** exponent
            assert compiled(float(base), exponent) == pytest.approx(expected, rel=1e-12)


def in_new_process(code, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.run(
        [sys.executable, "-c", code],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )


HOOK = """
import numpy as np
from trafficxr.solver.curves import power_law
from trafficxr.solver.equations.lwr import godunov_transfer
from trafficxr.solver.hooks import compile_hook
from trafficxr.solver.schemes import hancock
hook = compile_hook(godunov_transfer, power_law, hancock, np.dtype(float))
print("" if hook.cache_hits else hook.inspect_llvm())
"""


def test_code_is_compiled_once_aloud_and_vectorised(tmp_path):
    first, second = (in_new_process(HOOK, tmp_path) for _ in range(2))
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert not second.stdout.strip()
    assert not re.search(r"@(llvm\.)?pow|NRT_MemInfo_alloc", first.stdout)
    if platform.machine() in ("x86_64", "AMD64"):
        assert re.search(r"fdiv [\w ]*<\d+ x double>", first.stdout)


def test_an_unusable_cache_folder_is_no_obstacle(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    code = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
    )
    assert "godunov_transfer" in in_new_process(code + HOOK, blocked).stdout


RED_LIGHT = """
import numpy as np, xarray as xr, trafficxr as txr
x = np.arange(5.0, 1000, 10)
jam = xr.Dataset({"density": ("x", np.where(x < 500, 400.0, 0))}, {"x": x})
run = jam.traffic.simulate(txr.LWR(txr.Greenshields(72, 400)), 9)
print(run.density[-1, 50:].sum().item() / 100)
"""


def test_a_plain_run_compiles_only_its_parts_also_without_private_hooks(tmp_path):
    without = (
        "import numba, xarray\n"
        "for cls in numba.core.registry.cpu_target.options.__mro__:\n"
        "    if '_nrt' in vars(cls): del cls._nrt\n"
        "from trafficxr.simulation import assembling\n"
        "assembling._construct_direct = None\n"
    )
    done = in_new_process(without + RED_LIGHT, tmp_path)
    # The light lets the capacity of 7,200 veh/h pass.
    assert float(done.stdout) == pytest.approx(18, rel=1e-3)
    built = " ".join(folder.name for folder in tmp_path.iterdir())
    assert "parabola_hancock_float64" in built
    assert not re.search("road|impose|aside|heun|kutta|act_|speeds|float32", built)
