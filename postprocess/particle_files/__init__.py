"""This package reads grains from another code's dump files, or from a table."""
