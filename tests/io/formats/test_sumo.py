"""SUMO's floating car data, as the simulator itself writes it."""

import subprocess
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import trafficxr as txr

pytestmark = pytest.mark.filterwarnings("ignore:.*persons and containers")
LENGTHS = {"truck": 12}


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    """Run cars, a truck and a walker westward on two edges of a projected network."""
    spec = find_spec("sumo")
    if spec is None:
        pytest.skip("needs the simulator: pip install eclipse-sumo")
    home, folder = Path(spec.origin).parent, tmp_path_factory.mktemp("sumo")
    nodes = "".join(f'<node id="{i}" x="{9 - i / 500}" y="50"/>' for i in range(3))
    edges = "".join(
        f'<edge id="e_{i}" from="{i}" to="{i + 1}" numLanes="2" speed="25"/>'
        for i in range(2)
    )
    (folder / "nodes.xml").write_text(f"<nodes>{nodes}</nodes>")
    (folder / "edges.xml").write_text(f"<edges>{edges}</edges>")
    (folder / "routes.xml").write_text(
        '<routes><vType id="truck" length="12"/>'
        '<person id="p" depart="1"><walk from="e_0" to="e_1"/></person>'
        '<trip id="t" type="truck" depart="2" from="e_0" to="e_1" departLane="1"/>'
        '<flow id="f" begin="2" end="12" period="3" from="e_0" to="e_1"/></routes>'
    )

    def run(program, arguments):
        command = [home / "bin" / program, *arguments.split()]
        environment = {"SUMO_HOME": str(home), "PROJ_DATA": str(home / "data" / "proj")}
        subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True
        )

    def output(name, options=""):
        run("sumo", f"-n net.xml -r routes.xml -e 30 --fcd-output {name} {options}")
        return folder / name

    run("netconvert", "-n nodes.xml -e edges.xml -o net.xml --proj.utm")
    return output


@pytest.fixture(scope="module")
def expected(simulate):
    root = ElementTree.parse(simulate("plain.xml")).getroot()
    rows = [
        (v.get("id"), float(step.get("time")), v.attrib)
        for step in root
        for v in step.iter("vehicle")
    ]
    ids, time, rest = zip(*sorted(rows, key=lambda row: row[:2]), strict=True)
    half = np.where(np.array(ids) == "t", 6, 2.5)
    x = np.array([-float(v["x"]) for v in rest]) - half
    y = np.array([-float(v["y"]) for v in rest])
    return list(ids), time, x, y, [int(v["lane"][-1]) for v in rest]


@pytest.mark.parametrize(
    "form",
    [
        "a.xml",
        "a.xml.gz",
        "a.csv",
        "a.csv.gz",
        "a.parquet",
        "clock.xml --human-readable-time",
        "clock.csv --human-readable-time",
        "plain.csv --output.column-header plain",
        "comma.csv --output.column-separator , --fcd-output.skip-empty",
        "all.csv --fcd-output.attributes all",
    ],
)
def test_each_form(form, simulate, expected):
    file = simulate(*form.split(maxsplit=1))
    rows = txr.read_trajectories(file, lengths=LENGTHS).traffic.to_dataframe()
    ids, time, x, y, lane = expected
    assert (rows.vehicle.tolist(), rows.lane.tolist()) == (ids, lane)
    np.testing.assert_allclose(rows.time, time)
    np.testing.assert_allclose([rows.x, rows.y], [x, y], atol=0.02)


@pytest.mark.parametrize("name", ["geo.xml", "geo.csv"])
def test_longitude_and_latitude(name, simulate, expected):
    traj = txr.read_trajectories(simulate(name, "--fcd-output.geo"), lengths=LENGTHS)
    x, y = expected[2:4]
    np.testing.assert_allclose(traj.east[0] - traj.east, x - x[0], atol=0.3)
    np.testing.assert_allclose(traj.north[0] - traj.north, y - y[0], atol=0.2)


def test_an_assumed_length_is_pointed_out(tmp_path):
    (tmp_path / "a.csv").write_text(
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_angle;vehicle_type\n"
        "0.00;;;;;\n1.00;b;1.60;20.00;0.00;bus\n2.00;b;1.60;30.00;0.00;bus\n"
    )
    with pytest.warns(txr.TrafficWarning, match=r"5 m.*lengths=\{'bus'"):
        traj = txr.read_trajectories(tmp_path / "a.csv")
    assert traj.dropped_rows == 0
    np.testing.assert_allclose([traj.x, traj.y], [[17.5, 27.5], [-1.6, -1.6]])
