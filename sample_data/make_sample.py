"""Make the synthetic sample recording with SUMO's sublane model.

    pip install eclipse-sumo
    python sample_data/make_sample.py

A straight three-lane motorway is watched over 300 m. Demand rises to capacity, then a
falling speed limit downstream sends a jam back through the view, and the jam clears.
Few vehicles enter in the right lane, so light traffic drifts to the right, as on the
road of the paper.
"""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import sumo

TARGET = Path(__file__).with_name("synthetic-motorway.parquet")
LANE_WIDTH = 4.0
VIEW = (300.0, 600.0)  # m from the entrance, so that traffic has settled
WARM_UP, DURATION, EVERY = 60, 1200, 0.2  # s
ENTRY_SHARES = (0.15, 0.4, 0.45)  # from the right lane to the left

# (time on the recording's clock in s, value until the next one)
DEMAND = [  # veh/h
    (-WARM_UP, 1100),
    (60, 2100),
    (160, 3100),
    (260, 4100),
    (360, 5800),
    (660, 4200),
    (960, 2400),
    (1080, 1600),
]
LIMIT = [(-WARM_UP, 30), (440, 9), (580, 5), (690, 2), (770, 7), (900, 30)]  # m/s

# length and width in m, then SUMO's own attributes
TYPES = {
    "car": (4.5, 1.8, 'probability="0.9" accel="1.4" speedDev="0.12"'),
    "truck": (12.0, 2.5, 'probability="0.1" accel="0.9" vClass="truck" maxSpeed="24"'),
}
DRIVER = (
    'carFollowModel="IDM" tau="1.1" minGap="2.5" decel="2.5" '
    'lcSigma="0.3" maxSpeedLat="1" '
    'lcAccelLat="0.6" lcKeepRight="5" lcSpeedGain="1.5" lcAssertive="2.5"'
)

NODES = """<nodes>
  <node id="entrance" x="0" y="0"/>
  <node id="limit" x="700" y="0"/>
  <node id="end" x="800" y="0"/>
</nodes>"""
_ROAD = f'width="{LANE_WIDTH}" speed="30"'
EDGES = f"""<edges>
  <edge id="watched" from="entrance" to="limit" numLanes="3" {_ROAD}/>
  <edge id="limited" from="limit" to="end" numLanes="3" {_ROAD}/>
</edges>"""


def routes() -> str:
    types = "".join(
        f'<vType id="{name}" length="{length}" width="{width}" {more} {DRIVER}/>'
        for name, (length, width, more) in TYPES.items()
    )
    ends = [time for time, _ in DEMAND[1:]] + [DURATION]
    flows = "".join(
        f'<flow id="{begin}-{lane}" begin="{begin + WARM_UP}" end="{end + WARM_UP}" '
        f'period="exp({share * demand / 3600})" type="mix" route="through" '
        f'departLane="{lane}" departSpeed="avg"/>'
        for (begin, demand), end in zip(DEMAND, ends, strict=True)
        for lane, share in enumerate(ENTRY_SHARES)
    )
    return f"""<routes>
      <vTypeDistribution id="mix">{types}</vTypeDistribution>
      <route id="through" edges="watched limited"/>{flows}</routes>"""


def signs() -> str:
    steps = "".join(
        f'<step time="{time + WARM_UP}" speed="{speed}"/>' for time, speed in LIMIT
    )
    lanes = "limited_0 limited_1 limited_2"
    sign = f'<variableSpeedSign id="sign" lanes="{lanes}">{steps}</variableSpeedSign>'
    return f"<additional>{sign}</additional>"


def simulate(folder: Path) -> pd.DataFrame:
    inputs = {"nodes": NODES, "edges": EDGES, "routes": routes(), "signs": signs()}
    for name, text in inputs.items():
        (folder / f"{name}.xml").write_text(text)
    for command in (
        "netconvert -n nodes.xml -e edges.xml -o net.xml "
        "--offset.disable-normalization",
        "sumo -n net.xml -r routes.xml -a signs.xml --seed 1 --no-step-log -W "
        f"--step-length {EVERY} --end {WARM_UP + DURATION + EVERY} "
        "--lateral-resolution 0.8 --step-method.ballistic --time-to-teleport -1 "
        "--max-depart-delay 20 --precision 3 "
        "--fcd-output fcd.csv --fcd-output.attributes x,y,type",
    ):
        program, *options = command.split()
        program_path = Path(sumo.SUMO_HOME, "bin", program)
        subprocess.run(
            [program_path, *options, "--xml-validation", "never"],
            cwd=folder,
            check=True,
        )
    return pd.read_csv(folder / "fcd.csv", sep=";", dtype={"vehicle_id": str}).dropna()


def recording(fcd: pd.DataFrame) -> pd.DataFrame:
    """Cut out the view, with y = 0 on the right edge and positions at the centre."""
    length, width = (
        fcd.vehicle_type.map({name: sizes[i] for name, sizes in TYPES.items()})
        for i in (0, 1)
    )
    y = fcd.vehicle_y + 3 * LANE_WIDTH
    table = pd.DataFrame(
        {
            "vehicle": fcd.vehicle_id,
            "time": (fcd.timestep_time - WARM_UP).round(1),
            "x": (fcd.vehicle_x - length / 2 - VIEW[0]).round(2) + 0.0,
            "y": y.round(2),
            "length": length,
            "width": width,
            "lane": (1 + y // LANE_WIDTH).astype("int8"),
            "vehicle_class": fcd.vehicle_type,
        }
    )
    table = table[table.x.between(0, VIEW[1] - VIEW[0]) & (table.time >= 0)]
    table["vehicle"] = 1 + pd.factorize(table.vehicle)[0]
    return table.sort_values(["vehicle", "time"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sample = recording(simulate(Path(scratch)))
    sample.to_parquet(TARGET, index=False, compression="zstd", compression_level=19)
    print(
        f"{TARGET.name}: {sample.vehicle.nunique()} vehicles, {len(sample)} rows, "
        f"{TARGET.stat().st_size / 1e6:.1f} MB"
    )
