"""This package has the problem to be solved, and the interfaces of its boundaries, sources,
closure and scalars.
"""
