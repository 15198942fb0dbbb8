"""How the solver's pieces call each other: by address.

Each piece is a C function, compiled alone and only once a run needs it. So compile
times add up and do not multiply. A *part* belongs to the time loop. A *hook* belongs
to an equation, and is compiled for a curve and a scheme, its first two arguments.
Both return a float. Nothing checks a call against the piece's annotations.
"""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from trafficxr.compiling import build
from trafficxr.solver.signatures import argument_types

Piece = Callable[..., float]


def _caller(modules: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, packed = arguments
        # A module is all in its type, so any value will do for it.
        values = [context.get_dummy_value()] * modules
        values += [
            builder.extract_value(packed, k) for k in range(len(signature.args[1]))
        ]
        shape = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
        return builder.call(builder.inttoptr(address, shape.as_pointer()), values)

    def call(context: Any, address: Any, *arguments: Any) -> Any:
        packed = types.StarArgTuple.from_types([types.unliteral(a) for a in arguments])
        return types.float64(types.int64, packed), generate

    return intrinsic(call)


#: ``call_part(address, *arguments)``
call_part = _caller(modules=0)
#: ``call_hook(address, subject, number)``
call_hook = _caller(modules=2)


@functools.cache
def compile_part(function: Piece, dtype: np.dtype) -> Any:
    return _compile(function, dtype)


@functools.cache
def compile_hook(
    function: Piece, form: ModuleType, scheme: ModuleType, dtype: np.dtype
) -> Any:
    return _compile(function, dtype, form, scheme)


def _compile(function: Piece, dtype: np.dtype, *modules: ModuleType) -> Any:
    others = argument_types(function, dtype, skip=len(modules))
    signature = types.float64(*map(types.Module, modules), *others)
    names = [function.__module__, *(module.__name__ for module in modules)]
    words = [
        function.__name__,
        *(name.rpartition(".")[2] for name in names),
        dtype.name,
    ]
    names += [module.flow.__module__ for module in modules[:1]]  # It may be borrowed.
    jit = functools.partial(numba.cfunc, signature)
    return build(jit, function, "_".join(words), uses=[__name__, *names])
