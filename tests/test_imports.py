"""Who may import whom, and what ``import trafficxr`` does in any order."""

import subprocess
import sys
from pathlib import Path

import pytest

import trafficxr as txr

ROOT = Path(__file__).parents[1]


def test_imports_point_against_the_flow_of_data():
    """The layers are in pyproject.toml, and every module must stand in one."""
    lint = "from importlinter.cli import lint_imports; exit(lint_imports(no_cache=1))"
    done = subprocess.run([sys.executable, "-c", lint], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_the_guide_draws_every_folder():
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    drawing = guide.partition("```text")[2].partition("```")[0]
    folders = [file.parent.name for file in ROOT.glob("trafficxr/*/__init__.py")]
    assert [name for name in folders if name not in drawing] == []


@pytest.mark.parametrize(
    "imports",
    [
        "import trafficxr, xarray",
        "import xarray, trafficxr",
        "import trafficxr, importlib.util as u; u.find_spec('xarray'); import xarray",
        "from trafficxr.closures.base import Closure; import xarray",
        "from trafficxr import *; import xarray; LWR",
    ],
)
def test_datasets_have_the_accessor(imports):
    field = "xarray.Dataset({'density': ('x', [1])})"
    code = f"{imports}; print({field}.traffic.kind, xarray.Dataset.traffic.__name__)"
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert said.split() == ["field", "TrafficAccessor"]


def test_the_public_names_can_be_completed_and_others_are_refused():
    assert {"LWR", "read_trajectories", "__version__"} <= set(dir(txr))
    with pytest.raises(AttributeError, match="no attribute 'LRW'"):
        _ = txr.LRW
