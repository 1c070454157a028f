"""The compiled inner loops. All but `layout` load numba."""

from closure.support.sources import watch

watch(__file__)
