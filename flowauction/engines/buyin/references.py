"""Passing the kernel's named tuples by reference, with their vectors as bare pointers.

Numba passes a tuple of arrays as seven numbers for each array. For the kernel's state that is
hundreds of arguments in every call, which are slow to compile and slow to run. The price is that a
vector read from a reference has no length, and no negative indices.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

Record = TypeVar("Record")


def by_reference(record: Record) -> Record:
    """A stand-in with a named tuple's fields, good until the function that made it returns.

    In plain Python it is the tuple itself. The rest of this file says what it is when compiled.
    """
    return record


class Reference(types.Type):  # type: ignore[misc]
    """The Numba type of a pointer to a named tuple, whose own type is `target`."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """The type's part in the names of compiled functions: only the tuple's class name."""
        return self.target.instance_class.__name__, ()


class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    """The form of a reference in LLVM: a pointer to the tuple's struct."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        struct = manager.lookup(reference.target).get_value_type()
        super().__init__(manager, reference, struct.as_pointer())


class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    """The rule by which Numba infers the type of `reference.field`."""

    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        """A field's type: a pointer for a vector, a reference for a named tuple, else its own."""
        field_type = reference.target[reference.target.fields.index(name)]
        if _is_vector(field_type):
            return types.CPointer(field_type.dtype)
        if isinstance(field_type, types.BaseNamedTuple):
            return Reference(field_type)
        return field_type


def _is_vector(field_type: Any) -> bool:
    return isinstance(field_type, types.Array) and field_type.ndim == 1 and field_type.layout == "C"


def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    """Emit the LLVM code for `reference.field`."""
    # The tuple is never written to, and saying so lets LLVM move reads out of loops. An opaque
    # pointer equals every other, so it could be an array's data.
    for argument in builder.function.args:
        if argument.type == pointer.type and not argument.type.is_opaque:
            argument.add_attribute("noalias")
    position = reference.target.fields.index(name)
    field_type = reference.target[position]
    path = [0, position]
    if _is_vector(field_type):
        path.append(context.data_model_manager[field_type].get_field_position("data"))
    address = cgutils.gep_inbounds(builder, pointer, *path)
    if isinstance(field_type, types.BaseNamedTuple):
        return address
    return builder.load(address)


def _type_of_reference(typing_context: Any) -> Any:
    """The rule by which Numba infers the type of `by_reference(record)`."""
    return lambda record: Reference(record)


def _make_reference(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the LLVM code for `by_reference`, which puts the tuple on the caller's stack."""
    return cgutils.alloca_once_value(builder, arguments[0])


register_model(Reference)(_PointerModel)
infer_getattr(_FieldTypes)
lower_getattr_generic(Reference)(_read_field)
type_callable(by_reference)(_type_of_reference)
lower_builtin(by_reference, types.BaseNamedTuple)(_make_reference)
