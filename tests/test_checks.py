"""The memory guard, on cgroup files as Linux lays them out."""

from types import SimpleNamespace

import psutil
import pytest

import trafficxr as txr
from trafficxr import checks

GB = 10**9


def version_2(folder, limit, used=0, cached=0):
    return {
        f"{folder}/memory.max": limit,
        f"{folder}/memory.current": used,
        f"{folder}/memory.stat": f"anon 1\nactive_file 0\ninactive_file {cached}",
    }


def version_1(folder, limit, used=0, cached=0):
    return {
        f"memory/{folder}/memory.limit_in_bytes": limit,
        f"memory/{folder}/memory.usage_in_bytes": used,
        f"memory/{folder}/memory.stat": f"active_file 0\ntotal_active_file {cached}",
    }


V1 = "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/"
#: The process's groups, their files, and the free GB on a machine that has 64.
CASES = {
    "v2 container": ("0::/", version_2(".", 4 * GB, GB), 3),
    "v2 file cache": ("0::/job", version_2("job", 4 * GB, 4 * GB, 2 * GB), 2),
    "v2 parent": (
        "0::/job/step",
        version_2("job", 8 * GB, 3 * GB) | version_2("job/step", "max", GB),
        5,
    ),
    "v2 no limit": ("0::/job", version_2("job", "max"), 64),
    "v2 above the machine": ("0::/job", version_2("job", 100 * GB), 64),
    "v2 limit alone": ("0::/", {"memory.max": 4 * GB}, 4),
    "v1 job": (V1, version_1("job/step", 4 * GB, 3 * GB, GB), 2),
    "v1 container": (V1, version_1(".", 4 * GB, GB), 3),
    "v1 another's limit": (V1, version_1("other", GB), 64),
    "v1 no limit": (V1, version_1("job/step", 2**63 - 4096, GB), 64),
    "not Linux": (None, {}, 64),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_counts(case, tmp_path, monkeypatch):
    groups, files, free = CASES[case]
    for name, content in (files | ({"own": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(checks, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(checks, "_CGROUPS", tmp_path)
    machine = SimpleNamespace(available=64 * GB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    checks.fits_in_memory(free * GB / 2, "The run", "Shorten it.")
    with pytest.raises(txr.InputError, match=rf"and {free}\.0 GB is free"):
        checks.fits_in_memory(free * GB, "The run", "Shorten it.")
