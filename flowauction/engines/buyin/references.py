"""Passing the kernel's named tuples by reference, with their vectors as bare pointers.

Numba passes a tuple of arrays as seven numbers for each array. For the kernel's state that is
hundreds of arguments in every call, which are slow to compile and slow to run. The price is that a
vector read from a reference has no length, and no negative indices.
"""

from typing import TYPE_CHECKING, Any, TypeVar

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Fields = TypeVar("Fields")


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        field = kind.target[kind.target.fields.index(name)]
        return types.CPointer(field.dtype) if _is_vector(field) else field


def _is_vector(field: Any) -> bool:
    return isinstance(field, types.Array) and field.ndim == 1 and field.layout == "C"


def _read(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    # The tuple is never written to, and saying so lets LLVM move reads out of loops. An opaque
    # pointer equals every other, so it could be an array's data.
    for argument in builder.function.args:
        if argument.type == pointer.type and not argument.type.is_opaque:
            argument.add_attribute("noalias")
    place = kind.target.fields.index(name)
    path = [0, place]
    if _is_vector(field := kind.target[place]):
        path.append(context.data_model_manager[field].get_field_position("data"))
    return builder.load(cgutils.gep_inbounds(builder, pointer, *path))


def _refer(typing: Any, fields: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(fields)(fields), build


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


register_model(Reference)(_Model)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_read)

if TYPE_CHECKING:

    def refer(fields: Fields) -> Fields:
        """A stand-in with the same fields, good until the function that made it returns."""

else:
    refer = (lambda fields: fields) if config.DISABLE_JIT else intrinsic(_refer)
