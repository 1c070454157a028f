"""This package does event-driven molecular dynamics of hard grains of unit diameter and mass.

Start at `ensemble`, which steps several `particle_system`s together. The compiled loop is in
`events`, and `tables` describes the arrays that it works on.
"""
