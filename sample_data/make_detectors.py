"""Make the synthetic sample of loop detectors with SUMO.

    pip install eclipse-sumo
    python sample_data/make_detectors.py

Twelve stations watch 6 km of a three-lane motorway on five mornings. An on-ramp, which
is not measured, overloads the road, and a queue with stop-and-go waves grows upstream.
The peak comes at another time and height each day. Two faults are added afterwards.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import sumo

TARGET = Path(__file__).with_name("synthetic-detectors.parquet")
STATIONS = (300, 850, 1300, 1950, 2400, 3050, 3500, 4100, 4550, 4950, 5600, 6200)  # m
MERGE, MERGED, END = 5100, 5350, 6400  # m
START, WARM_UP, DURATION, EVERY = 6 * 3600, 300, 9000, 60  # s

# day: (the peak's middle in minutes after the start, its height on the main road)
PEAKS = {
    "2025-03-03": (62, 1.00),
    "2025-03-04": (72, 1.04),
    "2025-03-05": (56, 0.98),
    "2025-03-06": (66, 1.02),
    "2025-03-07": (78, 0.96),
}
PEAK_WIDTH = 32  # minutes
DEMAND = {"main": (2400, 5000), "ramp": (300, 1150)}  # veh/h, off the peak and on it
# day, station, lane, and for the stuck one the first and last stamp
STUCK = ("2025-03-04", "S04", 2, "06:40", "07:25")
DEAD = ("2025-03-06", "S07", 3)

NODES = f"""<nodes>
  <node id="entrance" x="0" y="0"/>
  <node id="street" x="{MERGE - 300}" y="-40"/>
  <node id="merge" x="{MERGE}" y="0" radius="0"/>
  <node id="merged" x="{MERGED}" y="0" radius="0"/>
  <node id="end" x="{END}" y="0"/>
</nodes>"""
EDGES = """<edges>
  <edge id="before" from="entrance" to="merge" numLanes="3" speed="30"/>
  <edge id="ramp" from="street" to="merge" numLanes="1" speed="20"/>
  <edge id="beside" from="merge" to="merged" numLanes="4" speed="30">
    <lane index="0" acceleration="true"/>
  </edge>
  <edge id="after" from="merged" to="end" numLanes="3" speed="30"/>
</edges>"""
CONNECTIONS = "<connections>{}</connections>".format(
    "".join(
        f'<connection from="beside" to="after" fromLane="{n + 1}" toLane="{n}"/>'
        for n in range(3)
    )
)
_DRIVER = 'sigma="0.6" tau="1.2" lcKeepRight="0.5" lcAssertive="2"'
TYPES = f"""<vTypeDistribution id="mix">
  <vType id="car" probability="0.93" length="4.5" accel="1.6" {_DRIVER}/>
  <vType id="truck" probability="0.07" length="12" accel="1" maxSpeed="25" {_DRIVER}/>
</vTypeDistribution>"""


def routes(middle: float, height: float) -> str:
    flows = []
    for begin in range(0, WARM_UP + DURATION, 300):
        minute = (begin + 150 - WARM_UP) / 60
        peak = np.exp(-(abs((minute - middle) / PEAK_WIDTH) ** 3))
        for route, (low, high) in DEMAND.items():
            rate = (low + (height * high - low) * peak) / 3600
            flows.append(
                f'<flow id="{route}{begin}" begin="{begin}" end="{begin + 300}" '
                f'period="exp({rate})" type="mix" route="{route}" '
                'departLane="free" departSpeed="avg"/>'
            )
    return f"""<routes>{TYPES}
      <route id="main" edges="before beside after"/>
      <route id="ramp" edges="ramp beside after"/>{"".join(flows)}</routes>"""


def loops() -> str:
    places = [("before", x) if x < MERGE else ("after", x - MERGED) for x in STATIONS]
    elements = "".join(
        f'<inductionLoop id="{number}_{3 - index}" lane="{edge}_{index}" pos="{pos}" '
        f'period="{EVERY}" file="loops.csv"/>'
        for number, (edge, pos) in enumerate(places)
        for index in range(3)
    )
    return f"<additional>{elements}</additional>"


def simulate(folder: Path, day: str, seed: int) -> pd.DataFrame:
    inputs = {"nodes": NODES, "edges": EDGES, "connections": CONNECTIONS}
    inputs |= {"routes": routes(*PEAKS[day]), "loops": loops()}
    for name, text in inputs.items():
        (folder / f"{name}.xml").write_text(text)
    for command in (
        "netconvert -n nodes.xml -e edges.xml -x connections.xml -o net.xml "
        "--no-internal-links",
        f"sumo -n net.xml -r routes.xml -a loops.xml --seed {seed} --no-step-log -W "
        f"--end {WARM_UP + DURATION} --time-to-teleport -1 --max-depart-delay 60",
    ):
        program, *options = command.split()
        program_path = Path(sumo.SUMO_HOME, "bin", program)
        subprocess.run(
            [program_path, *options, "--xml-validation", "never"],
            cwd=folder,
            check=True,
        )
    return as_exported(pd.read_csv(folder / "loops.csv", sep=";"), day)


def as_exported(intervals: pd.DataFrame, day: str) -> pd.DataFrame:
    """A long table as an agency might keep it, stamped at each interval's middle."""
    rows = intervals.rename(columns=lambda name: name.removeprefix("interval_"))
    rows = rows[rows.begin >= WARM_UP]
    number, lane = (rows.id.str.split("_").str[i].astype(int) for i in (0, 1))
    seconds = START + rows.begin - WARM_UP + EVERY / 2
    return pd.DataFrame(
        {
            "time": pd.Timestamp(day) + pd.to_timedelta(seconds, unit="s"),
            "station": number.map(lambda n: f"S{n + 1:02}"),
            "x (m)": np.take(STATIONS, number),
            "lane": lane,
            "speed (km/h)": (3.6 * rows.speed).round(1).where(rows.speed >= 0),
            "count": rows.nVehContrib,
            "occupancy (%)": rows.occupancy.round(1),
        }
    )


def with_faults(table: pd.DataFrame) -> pd.DataFrame:
    def detector(day: str, station: str, lane: int) -> pd.Series:
        on_day = table.time.dt.normalize() == day
        return on_day & (table.station == station) & (table.lane == lane)

    measured = ["speed (km/h)", "count", "occupancy (%)"]
    day, station, lane, first, last = STUCK
    during = table.time.between(f"{day} {first}", f"{day} {last}")
    stuck = detector(day, station, lane) & during
    for name in measured:
        table.loc[stuck, name] = table.loc[stuck, name].iloc[0]
    table.loc[detector(*DEAD), measured] = [np.nan, 0, 0]
    return table


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        days = [simulate(Path(scratch), day, seed) for seed, day in enumerate(PEAKS)]
    sample = with_faults(pd.concat(days, ignore_index=True))
    sample = sample.sort_values(["station", "lane", "time"])
    sample.to_parquet(TARGET, index=False, compression="zstd", compression_level=19)
    print(f"{TARGET.name}: {len(sample)} rows, {TARGET.stat().st_size / 1e3:.0f} kB")
