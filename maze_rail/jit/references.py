"""Named tuples that kernels pass by reference.

Numba would pass each field of each array as an argument of its own: some 600 for an episode, in
every call. Compiling those calls takes far longer than compiling the work between them.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

T = TypeVar("T")

_MARKED: set[type] = set()


class _Reference(types.Type):
    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"&{whole}")

    @property
    def key(self) -> Any:
        return self.whole

    @property
    def mangling_args(self) -> tuple[str, tuple[Any]]:
        return "Reference", (self.whole,)


def by_reference(kind: type[T]) -> type[T]:
    """Kernels may read the fields of such a tuple. They cannot make one, or return its arrays."""
    _MARKED.add(kind)
    typeof_impl.register(kind)(lambda value, context: _Reference(_whole(value, context)))
    return kind


def _whole(value: Any, context: Any) -> Any:
    if type(value) not in _MARKED:
        return typeof_impl(value, context)
    return types.NamedTuple([_whole(field, context) for field in value], type(value))


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager[kind.whole].get_value_type().as_pointer())


def _field(kind: _Reference, name: str) -> Any:
    field = kind.whole[kind.whole.fields.index(name)]
    return _Reference(field) if getattr(field, "instance_class", None) in _MARKED else field


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return _field(kind, name) if name in kind.whole.fields else None


@lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    field = _field(kind, name)
    place = cgutils.gep_inbounds(builder, pointer, 0, kind.whole.fields.index(name))
    if isinstance(field, _Reference):
        return place
    return impl_ret_borrowed(context, builder, field, _load_constant(builder, place))


def _load_constant(builder: Any, place: Any) -> Any:
    """Part by part, each marked as never changing, so that no loop has to load it again."""
    kind = place.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(place)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for index in range(len(kind.elements)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, place, 0, index))
        value = builder.insert_value(value, part, index)
    return value


@unbox(_Reference)
def _unbox(kind: _Reference, given: Any, call: Any) -> Any:
    """What the caller gives outlives the call, so its arrays need no reference counts."""
    builder, pointer = call.builder, call.context.get_value_type(kind)
    api = call.context.subtarget(enable_nrt=False).get_python_api(builder)
    result = cgutils.alloca_once(builder, pointer)
    failed = cgutils.alloca_once_value(builder, cgutils.false_bit)
    test = ir.FunctionType(cgutils.int32_t, [api.pyobj])
    is_sequence = cgutils.get_or_insert_function(builder.module, test, "PySequence_Check")
    is_tuple = cgutils.is_not_null(builder, builder.call(is_sequence, [given]))
    with builder.if_else(is_tuple) as (plain, pinned):
        with plain:
            whole = api.to_native_value(kind.whole, given)
            builder.store(cgutils.alloca_once_value(builder, whole.value), result)
            builder.store(whole.is_error, failed)
        with pinned:
            address = api.object_getattr_string(given, "address")
            builder.store(builder.bitcast(api.long_as_voidptr(address), pointer), result)
            api.decref(address)
    return NativeValue(builder.load(result), builder.load(failed))
