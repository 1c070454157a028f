"""This package has the compiled inner loops.

docs/contributing/kernels.md explains how they are written.
"""
