"""From annotations to numba's types, so that each type is written down once.

An array is annotated with its kind and its axes: ``Annotated[Doubles, "run, lead"]``.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, get_args, get_origin

import numba
import numpy as np
from numba import types

from trafficxr.solver.references import BY_REFERENCE, Reference

#: In the run's own precision.
Reals: TypeAlias = np.ndarray[Any, np.dtype[np.floating[Any]]]
Doubles: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Integers: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
#: Unsigned, or every index would be checked for wrapping around.
Index: TypeAlias = Any

_SCALARS = {
    int: types.int64,
    float: types.float64,
    bool: types.bool_,
    Index: types.uint64,
}


def argument_types(
    function: Callable[..., Any], dtype: np.dtype, skip: int = 0
) -> list[types.Type]:
    """The types of all but the first `skip` arguments, for a run in `dtype`."""
    hints = [h for name, h in function.__annotations__.items() if name != "return"]
    return [_type(hint, dtype) for hint in hints[skip:]]


@functools.cache
def _type(hint: Any, dtype: np.dtype) -> types.Type:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is tuple:
        return types.Tuple([_type(part, dtype) for part in get_args(hint)])
    if hasattr(hint, "__metadata__"):
        kind, note = get_args(hint)
        if note == BY_REFERENCE:
            return Reference(_type(kind, dtype))
        (element,) = (dtype,) if kind == Reals else get_args(get_args(kind)[-1])
        return types.Array(
            numba.from_dtype(np.dtype(element)), note.count(",") + 1, "C"
        )
    fields = [_type(part, dtype) for part in hint.__annotations__.values()]
    return types.BaseTuple.from_types(fields, hint)
