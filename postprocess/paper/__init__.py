"""This package recomputes the figures of Kremer, Santos and Garzó, Phys.

Rev. E 90, 022205 (2014).
"""
