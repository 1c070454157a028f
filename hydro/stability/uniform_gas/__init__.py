"""This package gives the linear stability of a uniform gas, which cools or is steady in a bath."""
