"""The compiled inner loops. docs/contributing/kernels.md explains how they are written."""
