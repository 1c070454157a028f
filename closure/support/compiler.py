"""The private parts of numba and llvmlite that the kernels rely on, which any version may drop."""

import importlib
import operator

import llvmlite
import numba

from closure.errors import InputError

TESTED = "numba 0.61 to 0.68"
NEEDED = {
    "numba.core.cgutils": ("get_or_insert_function", "voidptr_t"),
    "numba.core.cpu": (
        "CPUTargetOptions._nrt",
        "CPUTargetOptions.forceinline",
        "CPUTargetOptions.no_cfunc_wrapper",
        "CPUTargetOptions.no_cpython_wrapper",
    ),
    "numba.core.config": ("CACHE_DIR", "DISABLE_JIT"),
    "numba.core.dispatcher": ("Dispatcher.compile", "Dispatcher.enable_caching"),
    "numba.extending": ("intrinsic", "lower_builtin", "models.PrimitiveModel", "type_callable"),
    "llvmlite.binding": ("get_host_cpu_features",),
    "llvmlite.ir": ("VectorType", "IRBuilder.atomic_rmw", "IRBuilder.shuffle_vector"),
}


def check_compiler() -> None:
    for module, names in NEEDED.items():
        for name in names:
            try:
                operator.attrgetter(name)(importlib.import_module(module))
            except (ImportError, AttributeError):
                raise InputError(
                    f"numba {numba.__version__} with llvmlite {llvmlite.__version__} lacks "
                    f"{module}.{name}, which the kernels need; install {TESTED}"
                ) from None
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled; unset it")
