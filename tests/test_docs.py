"""The manual's ```python blocks run as they stand, in order on each page."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import xarray as xr

import trafficxr as txr

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


def write_synthetic_ngsim(path):
    """The sample in NGSIM's text layout: feet, front centres, no header."""
    cars = txr.load_sample().traffic.section(time=(200, 900)).traffic.to_dataframe()
    rows = cars[[]].reindex(columns=range(18), fill_value=0)
    rows[0] = cars["vehicle"].factorize()[0] + 1
    rows[1] = (cars["time"] * 10).round().astype(int)
    rows[3] = 1118846979700 + 100 * rows[1]
    rows[4], rows[5] = (12 - cars["y"]) / 0.3048, cars["x"] / 0.3048 + 7.5
    rows[[8, 9, 10]] = 15, 6, 2
    rows[13] = 3 - (cars["y"] // 4).astype(int)
    rows.to_csv(path, sep=" ", header=False, index=False, float_format="%.3f")


@pytest.mark.filterwarnings("ignore::trafficxr.TrafficWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(BLOCK.findall(page.read_text(encoding="utf-8")))
    for name in re.findall(r"trajectories-\w+-\w+\.txt", code):
        write_synthetic_ngsim(name)
    exec(compile(code, str(page), "exec"), {"__name__": "__main__"})
    plt.close("all")
    assert all(Path(name).exists() for name in re.findall(r'savefig\("(.+?)"', code))


def test_the_closure_in_the_guide_is_complete(make_field, tmp_path):
    names = {"__name__": "__main__"}
    exec(BLOCK.search((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"))[1], names)
    model = txr.LWR(names["Cubic"](xr.DataArray([36, 72], dims="case"), 400))
    run = make_field([200] * 4).traffic.simulate(model, 1)
    assert run.vehicles_out[:, -1].values == pytest.approx([1.5, 3])
    run.to_netcdf(tmp_path / "run.nc")
    assert txr.open_dataset(tmp_path / "run.nc").traffic.model == model
