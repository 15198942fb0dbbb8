"""``trafficxr convert``: a file of trajectories as netCDF."""

import argparse
from pathlib import Path

from trafficxr.border.entry import admit
from trafficxr.cli.reading import read
from trafficxr.errors import InputError
from trafficxr.io.atomic import replacing
from trafficxr.io.journal import counted
from trafficxr.io.targets import check_netcdf_name, check_replaceable
from trafficxr.trajectories.straighten import straighten


def run(args: argparse.Namespace) -> None:
    """Read, and replace the target only once it is whole."""
    source = Path(args.file).expanduser()
    if args.target and args.out:
        raise InputError("Name the file to write once: as OUT or with --out.")
    named = args.target or args.out
    if named:
        check_netcdf_name(Path(named))
    traj = read(args)
    target = Path(named or _beside(source))
    check_replaceable(target, source)
    if args.straighten:
        traj = straighten(admit(traj))
    packing = {"zlib": True, "complevel": 1, "shuffle": True}
    numeric = [n for n, v in traj.variables.items() if v.dtype.kind in "fiu"]
    with replacing(target) as temporary:
        encoding = dict.fromkeys(numeric, packing)
        traj.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
    print(
        f"Wrote {counted(traj.sizes['obs'], 'sample')} of "
        f"{counted(traj.sizes['vehicle'], 'vehicle')} to {target}."
    )


def _beside(source: Path) -> Path:
    packed = source.suffix.lower() in (".gz", ".bz2", ".xz", ".zip")
    return (source.with_suffix("") if packed else source).with_suffix(".nc")
