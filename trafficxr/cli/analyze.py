"""``trafficxr analyze``: from a file of trajectories to a report."""

import argparse
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from trafficxr import checks
from trafficxr.cli.reading import read
from trafficxr.errors import InputError, TrafficWarning
from trafficxr.report import findings
from trafficxr.report.analysis import Analysis, analyze


def run(args: argparse.Namespace) -> None:
    if args.lanes is not None:
        checks.positive("--lanes", args.lanes)
    section = args.section and checks.interval("--section", args.section)
    if args.out.exists() and not args.out.is_dir():
        raise InputError(f"--out must be a folder, but {args.out} is a file.")
    # The findings repeat every warning of the reader.
    with warnings.catch_warnings(action="ignore", category=TrafficWarning):
        traj = read(args)

    import matplotlib

    matplotlib.use("agg")  # No window may open.
    from trafficxr.report.outputs import check_folder, write

    source = Path(args.file).expanduser()
    check_folder(args.out, source)
    analysis = analyze(traj, lanes=args.lanes, section=section)
    _print(analysis)
    *others, report = write(analysis, args.out, source)
    print(f"\nWrote {args.out / report}, and beside it")
    print(_wrapped(", ".join(others), "  "))


def _print(analysis: Analysis) -> None:
    model, errors = analysis.curve.model, findings.mean_errors(analysis)
    print("Recording")
    for sentence in findings.recording(analysis):
        print(_wrapped(sentence, "  "))
    _table("\nSettings", findings.settings(analysis))
    rows = [("along", repr(model.flux_x))]
    if model.fit is not None:
        misses = f"{model.fit.error_x:.3f} along, {model.fit.error_y:.3f} across"
        rows += [("across", repr(model.flux_y)), ("fit error", misses)]
    rows += [(name, f"{v} ({trust})") for name, v, trust in analysis.curve.figures]
    _table("\nFitted model" if model.fit else "\nAssumed model", rows)
    rows = _error_rows(errors, errors["horizon"].values)
    _table("\nForecast error (relative L1, mean over the starts)", rows)
    print(_wrapped(findings.verdict(analysis), "  "))
    _table("\nLane choice, for more than a few seconds", findings.lane_rows(analysis))
    if (by_lane := findings.lane_errors(analysis)) is not None:
        title = "\nForecast error by lane (relative L1, on the second half)"
        _table(title, _error_rows(by_lane, by_lane["lead"].values.round()))
    print("\nWhat not to trust")
    for caution in findings.cautions(analysis):
        print(_wrapped(caution, "  - "))


def _error_rows(errors: xr.DataArray, horizons: Iterable[float]) -> findings.Rows:
    rows = [("", "  ".join(f"{horizon:>3g} s" for horizon in horizons))]
    for name, row in zip(errors["model"].values, errors.values, strict=True):
        rows.append((name, "  ".join(f"{error:5.3f}" for error in row)))
    return rows


def _table(title: str, rows: Iterable[tuple[str, str]]) -> None:
    rows = list(rows)
    width = max(len(name) for name, _ in rows)
    print(title)
    for name, text in rows:
        print(_wrapped(text, f"  {name:<{width}}  "))


def _wrapped(text: str, head: str) -> str:
    indent = " " * len(head)
    return textwrap.fill(text, 100, initial_indent=head, subsequent_indent=indent)
