"""Pointers to named tuples, which compiled code reads as if they were the tuples.

numba passes a tuple as all its fields, and each array as seven or more numbers. With
the dozens of arrays of a batch, that makes every call slow to compile.
"""

import zlib
from typing import Annotated, Any, TypeAlias, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
)

Target = TypeVar("Target")
BY_REFERENCE = "by reference"
#: Marks an argument or a field that holds a reference.
Ref: TypeAlias = Annotated[Target, BY_REFERENCE]


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        # The name goes into every symbol, so a checksum stands for the fields.
        checksum = zlib.crc32(str(target).encode())
        super().__init__(f"{target.instance_class.__name__}_{checksum:x}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> types.Type:
        """A tuple within the tuple is not copied either."""
        kind = self.target[self.target.fields.index(name)]
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def resolve(self, reference: Reference, name: str) -> types.Type | None:
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, reference: Any, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    field, kind = (
        cgutils.gep_inbounds(builder, pointer, 0, place),
        reference.field(name),
    )
    if kind != reference.target[place]:
        return field
    return impl_ret_borrowed(context, builder, kind, builder.load(field))


def _refer(context: Any, target: Any) -> Any:
    def to_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    def to_nothing(context: Any, *_: Any) -> Any:
        return context.get_constant_null(types.voidptr)

    if target == types.none:
        return types.voidptr(target), to_nothing
    return Reference(target)(target), to_stack


#: A reference to a named tuple or to None. It lasts until the caller returns.
refer: Any = intrinsic(_refer)
