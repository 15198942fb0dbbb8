"""Gives Datasets ``.traffic``, whether xarray is imported before or after us."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def register_accessor() -> None:
    """Do so now if xarray is there, or else when something imports it."""
    if "xarray" in sys.modules:
        _attach(import_module("xarray"))
    else:
        sys.meta_path.insert(0, _Lookout())


def _attach(xarray: ModuleType) -> None:
    xarray.Dataset.traffic = _Accessor()


class _Accessor:
    """As xarray's own descriptor, but it imports the methods at their first use."""

    def __get__(self, ds: Any, owner: Any = None) -> Any:
        methods = sys.modules["trafficxr"].TrafficAccessor
        return methods if ds is None else methods(ds)


class _Lookout:
    """Lets the other finders find xarray, and steps in after it has been run."""

    def find_spec(self, name: str, *where: Any) -> ModuleSpec | None:
        if name != "xarray":
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        found = (finder.find_spec(name, *where) for finder in later)
        spec: Any = next(filter(None, found), None)
        if spec is not None:
            spec.loader = _Loader(spec.loader)
        return spec


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _attach(module)
