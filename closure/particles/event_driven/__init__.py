"""This package does event-driven molecular dynamics of hard grains of unit diameter and mass.

Read `ensemble` first: it advances several independent boxes, each a `particle_system`, together.
The compiled loop is in `events`, and `tables` describes the arrays that it works on.
"""
