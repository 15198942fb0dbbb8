"""How the time loop calls an equation without being compiled for it.

The time loop is compiled once. Each piece of an equation is a small C function,
compiled for its curve and scheme, and the loop calls it by address. So compile times
add up and do not multiply.
"""

import functools
from types import ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from trafficxr.compiling import build
from trafficxr.solver.layout import Bundle, Sheet


def _call(context: Any, address: Any, subject: Any, number: Any) -> Any:
    """Call ``double hook(subject, double number)`` at `address`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(ir.DoubleType(), [a.type for a in arguments[1:]])
        function = builder.inttoptr(arguments[0], shape.as_pointer())
        return builder.call(function, arguments[1:])

    return types.float64(types.int64, subject, types.float64), generate


call: Any = intrinsic(_call)


@functools.cache
def compile_hook(
    function: Any, form: ModuleType, scheme: ModuleType | None, dtype: np.dtype
) -> Any:
    """Compile ``function(form, scheme, subject, number)`` to a C function."""

    def hook(subject: Any, number: float) -> float:
        return function(form, scheme, subject, number)

    subject = _types(dtype)[list(function.__annotations__.values())[2]]
    modules = [function.__module__, form.__name__, getattr(scheme, "__name__", "any")]
    words = [module.rpartition(".")[2] for module in modules]
    jit = functools.partial(numba.cfunc, types.float64(subject, types.float64))
    return build(jit, hook, "_".join([function.__name__, *words, dtype.name]))


def _types(dtype: np.dtype) -> dict[type, Any]:
    real = numba.from_dtype(dtype)
    row, rows, planes = real[::1], real[:, ::1], real[:, :, ::1]
    doubles, double, count = types.float64[::1], types.float64, types.int64
    ends, index = types.UniTuple(count, 2), types.uint64
    bundle = [
        row,
        doubles,
        rows,
        rows,
        rows,
        doubles,
        *[index] * 3,
        count,
        ends,
        double,
    ]
    sheet = [row, row, doubles, planes, planes, planes, count, ends, double, double]
    return {
        Bundle: types.NamedTuple(bundle, Bundle),
        Sheet: types.NamedTuple(sheet, Sheet),
    }
