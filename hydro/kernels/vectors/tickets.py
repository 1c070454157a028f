"""How threads share work: each takes the next ticket, so a late or slow one holds nobody up."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def take_ticket(_: Any, counter: Any) -> Any:
    """Add 1 to counter[0], atomically, and give what it was."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), emit
