"""This package defines a problem, and the interfaces of its boundaries, sources and closure."""
