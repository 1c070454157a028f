"""The compiled inner loops. Only `jit`, `simd` and the modules that use them load numba."""
