"""A study that survives interruption: each task saves its errors as soon as it ends."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks, progress, schema
from trafficxr.errors import InputError, TrafficWarning
from trafficxr.io.atomic import replacing
from trafficxr.models.base import Model
from trafficxr.studies.sweep_plan import Plan
from trafficxr.validation.error import NORMS
from trafficxr.validation.trials import Course, Trial
from trafficxr.validation.validate import validate
from trafficxr.values import from_record, to_record

#: Work in one task, in cells × simulated seconds: a few tenths of a second.
_TASK_SIZE = 2e6


class Sweep:
    """Every combination of the varied parameters, from every start."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan, self._parts = plan, folder / "parts"
        self._baselines = validate(plan.traj, {}, **plan.options)
        rules = dict(plan.options)
        self._scheme = rules.pop("scheme", "hancock")
        self._merged = rules.pop("observable", "field") == "1d"
        rules = {k: v for k, v in rules.items() if k not in ("starts", "horizons")}
        self._course = Course.of(plan.traj, **rules)
        self._starts = self._baselines["start"].values
        self._horizons = self._baselines["horizon"].values
        self._shape = tuple(values.size for values in plan.varied.values())
        count = math.prod(self._shape)
        self.runs = count * self._starts.size
        size = 8.0 * 4 * len(NORMS) * self.runs * self._horizons.size
        checks.fits_in_memory(size, "The table of errors", "Vary fewer values.")
        work = math.prod(self._course.grid.shape) * self._horizons.sum()
        step = int(np.clip(_TASK_SIZE / work, 1, 200))
        self._tasks = [
            (start, range(first, min(first + step, count)))
            for start in range(self._starts.size)
            for first in range(0, count, step)
        ]
        self._claim_folder()

    @property
    def finished(self) -> int:
        """How many runs are on disk."""
        return sum(len(runs) for k, runs in self._tasks if self._part(k, runs).exists())

    def run(self) -> tuple[xr.Dataset, list[str]]:
        """Do what is left. Returns the scores, and a line for each run that failed."""
        import dask

        this = dask.delayed(self, traverse=False)
        left = [task for task in self._tasks if not self._part(*task).exists()]
        tasks = [dask.delayed(Sweep._work)(this, *task) for task in left]
        with warnings.catch_warnings():
            # Said once, here, it would otherwise come from every task.
            if tasks:
                self._errors(self._starts[0], self.plan.model)
            warnings.simplefilter("ignore", TrafficWarning)
            progress.compute(dask.delayed(len)(tasks))
        return self._collect()

    def _claim_folder(self) -> None:
        self._parts.mkdir(parents=True, exist_ok=True)
        mark = self._parts / "study.sha256"
        if not mark.exists():
            with replacing(mark) as temporary:
                temporary.write_text(self.plan.fingerprint)
        elif mark.read_text() != self.plan.fingerprint:
            raise InputError(
                f"{self._parts.parent} holds the runs of another study, or of other "
                "data. Choose a new folder with --out, or delete this one."
            )

    def _part(self, start: int, runs: range) -> Path:
        return self._parts / f"{start}-{runs.start}-{runs.stop}.npz"

    def _parameters(self, run: int) -> dict[str, float]:
        place = np.unravel_index(run, self._shape)
        pairs = zip(self.plan.varied.items(), place, strict=True)
        return {name: float(values[k]) for (name, values), k in pairs}

    def _errors(self, start: float, model: Model) -> np.ndarray:
        """Errors over (norm, run, horizon)."""
        errors = []
        for horizon in self._horizons:
            trial = Trial(self._course, np.array([start]), horizon)
            forecast = trial.forecast(model, scheme=self._scheme, threads=1)
            scores = trial.score(forecast, self._merged)
            errors.append([scores[norm].values.ravel() for norm in NORMS])
        return np.stack(errors, axis=-1)

    def _work(self, start: int, runs: range) -> None:
        errors = np.full((len(NORMS), len(runs), self._horizons.size), np.nan)
        failures: dict[int, str] = {}

        def attempt(members: list[int]) -> None:
            rows = [self._parameters(run) for run in members]
            columns = {
                n: xr.DataArray([row[n] for row in rows], dims="run") for n in rows[0]
            }
            try:
                model = _checked(self.plan.model._with(columns), columns)
                found = self._errors(self._starts[start], model)
                errors[:, np.array(members) - runs.start] = found
            except MemoryError:  # Not the run's fault: it is tried again next time.
                raise
            except Exception as error:
                if len(members) == 1:
                    failures[members[0]] = str(error)
                else:  # Halve the batch until the run at fault stands alone.
                    attempt(members[: len(members) // 2])
                    attempt(members[len(members) // 2 :])

        attempt(list(runs))
        with replacing(self._part(start, runs)) as temporary:
            np.savez(temporary, errors=errors, failures=json.dumps(failures))

    def _collect(self) -> tuple[xr.Dataset, list[str]]:
        tail = (self._starts.size, self._horizons.size)
        errors, failures = np.empty((len(NORMS), math.prod(self._shape), *tail)), []
        for start, runs in self._tasks:
            with np.load(self._part(start, runs)) as part:
                errors[:, runs.start : runs.stop, start] = part["errors"]
                for run, cause in json.loads(str(part["failures"])).items():
                    named = self._parameters(int(run)) | {"start": self._starts[start]}
                    where = ", ".join(
                        f"{name}={value:g}" for name, value in named.items()
                    )
                    failures.append(f"{where}: {cause}")
        return self._label(
            errors.reshape(-1, 1, *self._shape, *tail), failures
        ), failures

    def _label(self, errors: np.ndarray, failures: list[str]) -> xr.Dataset:
        baselines, model = self._baselines, self.plan.model
        dims = ("model", *self.plan.varied, "start", "horizon")
        units = {name: unit for name, _, unit in model._parameters()}
        coords: dict[str, Any] = {
            name: (name, values, schema.labels(units[name], name.replace("_", " ")))
            for name, values in self.plan.varied.items()
        }
        names = [type(model).__name__, *baselines["model"].values]
        coords["model"] = ("model", names, baselines["model"].attrs)
        sizes = dict(zip(dims, (len(names) - 1, *errors.shape[2:]), strict=True))
        variables: dict[str, Any] = {"vehicles": baselines["vehicles"]}
        for norm, own in zip(NORMS, errors, strict=True):
            others = baselines[norm].variable.set_dims(sizes).values
            variables[norm] = (
                dims,
                np.concatenate([own, others]),
                baselines[norm].attrs,
            )
        attrs = baselines.attrs | {
            "base_model": json.dumps(to_record(model)),
            "failed_runs": "\n".join(failures),
        }
        return schema.conform(xr.Dataset(variables, coords, attrs))


def _checked(model: Model, columns: dict[str, xr.DataArray]) -> Model:
    """Build the model anew, so that its parameters are checked."""
    return from_record(to_record(model), columns)
