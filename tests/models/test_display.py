from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr

import trafficxr as txr
from trafficxr.models.base import Fit


def test_a_model_shows_its_key_figures_and_its_fit():
    text = repr(txr.LWR(txr.A3.flux_x, txr.A3.flux_y, 12, fit=Fit(0.1812, 0.4, 20)))
    for part in ("91.2 km/h", "3645 veh/h", "-10.6 km/h", "12 m", "0.181 along"):
        assert part in text


def test_a_closure_reads_back_as_itself():
    assert eval(repr(txr.A3.flux_x), vars(txr)) == txr.A3.flux_x


def test_a_batch_shows_its_range():
    speeds = xr.DataArray([80, 120], dims="limit")
    text = repr(txr.LWR(txr.Greenshields(speeds, 400)))
    assert "free_speed=<80 to 120 (limit: 2)>" in text
    assert "8000 to 12000 veh/h" in text


@pytest.mark.parametrize(
    ("value", "curves"),
    [
        (txr.A3, 2),
        (txr.Linear(90), 1),
        (txr.LateralPower(0, 0), 1),
        (txr.CustomClosure([0, 900, 0], 150), 1),
        (txr.Triangular(xr.DataArray([80, 90, 99], dims="v"), 20, 400), 3),
    ],
)
def test_the_html_is_well_formed_and_draws_finite_curves(value, curves):
    lines = ElementTree.fromstring(value._repr_html_()).findall(".//polyline")
    assert len(lines) == curves
    for line in lines:
        points = line.get("points").replace(",", " ").split()
        assert np.isfinite(np.array(points, float)).all()


def test_text_in_the_html_stays_text():
    speeds = xr.DataArray([80, 120], dims="<script>")
    model = txr.LWR(txr.Greenshields(speeds, 400), fit=Fit(notes=("<script>",)))
    for shown in (model, model.fit, model.flux_x):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
