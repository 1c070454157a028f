"""Say how a state, the array of the fields that are solved for, lies in memory.

Its shape is (fields, cells with their ghost cells). Each field is one *row*, which holds cell
averages: of the number density n, the energy density E, any scalars that the flow carries (such as
n T_r), and the momentum density n u. The momentum comes last, so that components which stay zero
can be left out. Python and the compiled kernels both rely on these constants.
"""

from closure.support.processor import vector_width

DENSITY, ENERGY, FIRST_SCALAR = 0, 1, 2

# Each side of the grid has this many ghost cells: one to turn cell averages into point values, two
# for a derivative, and one to average a flux over a face.
GHOSTS = 4
# The kernels work on this many neighbouring cells at once. It must divide 2 * GHOSTS.
WIDTH = vector_width()

# A scalar may be 0, so its changes are measured against itself plus this share of the heat.
SCALAR_FLOOR = 1e-6
