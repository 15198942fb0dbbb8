import itertools
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from PIL import Image

import trafficxr as txr
from trafficxr.plotting.road import Outlines

# LWR warns that single vehicles are above jam density, which does not matter here.
pytestmark = pytest.mark.filterwarnings("ignore::trafficxr.TrafficWarning")
AREA = {"x": (100, 180), "y": (0, 12)}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def traj():
    return txr.load_sample().traffic.section(time=(380, 420))


@pytest.fixture(scope="module")
def run(traj):
    field = traj.traffic.density(time=400, **AREA)
    return field.traffic.simulate(txr.A3, duration=1, every=0.25)


@pytest.fixture(scope="module")
def wave():
    """A 1D field whose density is x + time."""
    ds = xr.Dataset(coords={"time": [0.0, 10, 20], "x": [5.0, 15, 25, 35]})
    return ds.assign(density=ds.time + ds.x)


def assert_tidy(drawn):
    """Every label is inside the figure, and no two panels overlap."""
    figure = drawn.figure
    figure.draw_without_rendering()
    boxes = [ax.get_tightbbox() for ax in figure.axes]
    for box in boxes:
        assert (box.min >= -1).all()
        assert (box.max <= figure.bbox.max + 1).all()
    assert not any(a.fully_overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_importing_the_package_does_not_import_matplotlib():
    code = "import sys, trafficxr; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_lane_changers_are_marked():
    rows = {"vehicle": np.repeat([1, 2, 3], 3), "time": [0, 4, 8] * 3}
    rows |= {"x": [0, 100, 200] * 3, "lane": [1, 1, 1, 1, 2, 2, 2, 2, 2]}
    rows["y"] = 3.5 * np.array(rows["lane"])
    ax = txr.from_dataframe(rows).traffic.plot()
    keepers, changers = (lines.get_segments() for lines in ax.collections)
    assert len(keepers) == 2
    assert changers[0].tolist() == [[0, 3.5], [100, 7], [200, 7]]
    assert_tidy(ax)


def test_trajectories_over_time_are_coloured_in_km_per_h():
    rows = {"vehicle": [1, 1, 2, 2], "time": [0, 1, 0, 2], "x": [0, 10, 20, 60], "y": 0}
    ax = txr.from_dataframe(rows).traffic.plot(kind="time-space")
    np.testing.assert_allclose(ax.collections[0].get_array(), [36, 72])


def test_the_four_diagrams_show_the_points_and_the_curves():
    diagram = txr.load_sample().traffic.diagram()
    figure = diagram.traffic.plot(model={"$A3_": txr.A3})
    names = ["flow_x", "speed_x", "flow_y", "speed_y"]
    for ax, name in zip(figure.axes, names, strict=True):
        np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 1], diagram[name])
        quantity, axis = name.split("_")
        density, values = ax.lines[0].get_data()
        curve = getattr(getattr(txr.A3, f"flux_{axis}"), quantity)
        np.testing.assert_allclose(values, curve(density))
    assert_tidy(figure)
    assert len(diagram.drop_vars("flow_y").traffic.plot().axes) == 2


def test_a_map_has_true_proportions_and_vehicles_on_their_density():
    rows = {"vehicle": 1, "time": [0, 1], "x": [10, 30], "y": 9.25, "length": 12}
    traj = txr.from_dataframe(rows)
    field = traj.traffic.density(time=1, x=(0.25, 80.25), y=(0, 12))
    ax = field.traffic.plot(vehicles=traj)
    assert_tidy(ax)
    assert ax.bbox.width / ax.bbox.height == pytest.approx(80 / 12)
    corners = ax.collections[0].get_paths()[0].get_extents()
    np.testing.assert_allclose(corners.extents, [24, 8.35, 36, 10.15])
    ax.collections[0].remove()
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].sum(axis=-1)
    on, off = ax.transData.transform([(30, 9.25), (30, 2.75)]).astype(int)
    assert pixels[on[1], on[0]] < pixels[off[1], off[0]] / 2


@pytest.mark.parametrize(("length", "note"), [(6, False), (400, False), (5000, True)])
@pytest.mark.parametrize("times", [1, 3])
def test_any_road_fits_its_figure_and_stretching_is_said(length, note, times):
    coords = {"time": range(times), "x": np.linspace(0, length, 50), "y": range(12)}
    field = xr.DataArray(1.0, coords, list(coords)).to_dataset(name="density")
    figure = field.traffic.plot().figure
    assert_tidy(figure)
    assert ("stretched" in figure.axes[-1].get_xlabel()) == note


def test_the_four_panels_share_a_scale_and_state_the_error(run, traj):
    figure = run.traffic.plot(observed=traj, time=400.5)
    initial, simulated, observed, difference = (ax.images[0] for ax in figure.axes)
    truth = traj.traffic.density(time=400.5, **AREA).density
    np.testing.assert_allclose(observed.get_array(), truth.T)
    np.testing.assert_allclose(difference.get_array(), (run.density[2] - truth).T)
    assert initial.get_clim() == simulated.get_clim() == observed.get_clim()
    assert sum(difference.get_clim()) == 0
    assert f"{run.traffic.error(traj)[2]:.2f}" in figure.axes[3].get_title("left")
    assert_tidy(figure)


def test_one_start_of_a_batch_is_drawn_on_the_recordings_clock(traj):
    field = traj.traffic.density(time=[400, 410], **AREA)
    runs = field.traffic.simulate(txr.A3, duration=1)
    figure = runs.isel(start=1).traffic.plot(observed=traj)
    assert figure.axes[1].get_title("left") == "simulated, t = 411 s"
    with pytest.raises(txr.InputError, match=r"isel\(start=0\)"):
        runs.traffic.plot()


def test_a_time_space_diagram_integrates_across_the_road(wave):
    ax = (wave / 2).expand_dims(y=[0.5, 1.5]).traffic.plot(kind="time-space")
    np.testing.assert_allclose(ax.collections[0].get_array(), wave.density.T)
    assert ax.figure.axes[1].get_ylabel() == "density (veh/km)"
    figure = (wave + 3).traffic.plot(observed=wave)
    np.testing.assert_allclose(figure.axes[2].collections[0].get_array(), 3)
    assert_tidy(figure)


def test_outlines_keep_their_vehicles_across_a_hole(drive):
    traj = drive([(0, 0, 20, 0), (50, 4, 20, 0)])
    hole = (traj.vehicle_index == 0) & (abs(traj.time - 2) < 0.5)
    vehicles, corners = Outlines(traj.isel(obs=~hole.values)).at(4.0)
    assert vehicles.tolist() == [0, 1]
    assert corners.mean(axis=1) == pytest.approx(np.array([[80, 0], [130, 4]]))


def test_a_profile_names_the_observation_once(run, traj):
    times = run.time.values[:2]
    ax = run.traffic.plot(kind="profile", time=times, observed=traj)
    assert [t.get_text() for t in ax.get_legend().texts].count("observed") == 1


def test_bootstrap_samples_become_a_band(wave):
    samples = wave + xr.DataArray(np.arange(101), dims="sample")
    ax = samples.traffic.plot(observed=wave)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), wave.density[-1] + 50)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), wave.density[-1])
    band = ax.collections[0].get_paths()[0].get_extents()
    assert (band.ymin, band.ymax) == (25 + 5, 55 + 95)


def test_scores_are_averaged_over_starts(traj):
    scores = traj.traffic.validate(txr.A3, starts=[390, 400], horizons=[0.5, 1], **AREA)
    ax = scores.traffic.plot(norm="l1")
    for line in ax.lines:
        expected = scores.l1.sel(model=line.get_label()).mean("start")
        np.testing.assert_allclose(line.get_ydata(), expected)
    assert len(ax.lines) == scores.sizes["model"]
    assert_tidy(ax)


def test_a_sensitivity_map_has_each_parameter_on_its_own_axis(traj):
    alpha, p = xr.DataArray([-0.7, -0.5], dims="a"), xr.DataArray([1, 2, 3], dims="p")
    model = txr.LWR(txr.A3.flux_x, txr.LateralPower(alpha, p))
    runs = traj.traffic.density(time=400, **AREA).traffic.simulate(model, duration=0.5)
    ax = runs.traffic.plot(observed=traj)
    error = runs.traffic.error(traj).isel(time=-1).transpose("p", "a")
    np.testing.assert_allclose(ax.collections[0].get_array(), error)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("flux_y_alpha (km/h)", "flux_y_p")
    assert_tidy(ax)


def test_an_animation_saves_a_gif_and_plays_in_jupyter(run, traj, wave, tmp_path):
    run.traffic.animate(observed=traj, fps=5).save(tmp_path / "run.gif", dpi=40)
    with Image.open(tmp_path / "run.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (5, 200)
    assert wave.traffic.animate()._repr_html_().count("data:image/png") == 3
    assert not plt.get_fignums()


def test_a_given_axes_is_used(wave):
    ax = plt.subplots()[1]
    assert wave.traffic.plot(ax=ax) is ax
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "kind must be one of"),
        ({"kind": "map"}, "needs a 2D field"),
        ({"kind": "comparison"}, "needs observed="),
        ({"model": txr.A3}, "no use for model="),
        ({"variable": "speed_x"}, "variable must be one of 'density'"),
        ({"kind": "profile", "time": 99}, "outside the field"),
        ({"ax": "left"}, "ax must hold"),
    ],
)
def test_bad_input_is_named(wave, options, message):
    with pytest.raises(txr.InputError, match=message):
        wave.traffic.plot(**options)
