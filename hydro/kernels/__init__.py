"""The compiled inner loops. All but `layout` load numba."""
