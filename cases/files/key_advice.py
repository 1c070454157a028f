"""This module holds the advice for keys that other programs use but roughgas does not.

Each table of a case file has one dictionary, from the unknown key to the advice.
"""

Advice = dict[str, str]


def _by_key(texts: dict[str, str]) -> Advice:
    """Split each key of `texts` at its spaces, so {"a b": text} gives {"a": text, "b": text}."""
    return {key: text for keys, text in texts.items() for key in keys.split()}


CASE = _by_key(
    {
        "grains particles material": "the grains are described in [gas]",
        "box grid mesh geometry container": "the box and its cells are described in [domain]",
        "wall boundary boundaries": "a wall is a table such as [domain.walls.x_min]",
        "time solver simulation": "the end and the tolerance are set in [run]",
        "shear": "uniform shear is the table [domain.shear]",
        "ramp schedule protocol": "a key that changes in time is listed in [ramps]",
        "init start initial_conditions": "the start is described in [initial]",
    }
)
GAS = _by_key(
    {
        "density rho": "the share of the box that the grains fill is volume_fraction, and a "
        "grain's own density follows from its mass and diameter",
        "mass_density grain_density particle_density material_density": "give a grain's mass and "
        "diameter",
        "phi nu fraction packing packing_fraction solid_fraction area_fraction filling_fraction "
        "number_density n concentration": "the share of the box that the grains fill is "
        "volume_fraction, for disks too",
        "number count grains particles n_particles num_particles": "the number of grains follows "
        "from volume_fraction, or layers, and the size of the box",
        "radius r size sigma d grain_size": "a grain's size is its diameter",
        "m weight": "give a grain's mass",
        "t t0 temp granular_temperature initial_temperature": "the start's temperature is "
        "temperature, an energy",
        "t_t": "the start's T_t is translational_temperature",
        "t_r rotational_temperature": "give theta, which is T_r over T_t, and temperatures = 2",
        "speed velocity thermal_speed v0": "the start's agitation is rms_speed or temperature",
        "dimension dimensions dim": 'shape is "spheres" in three dimensions, and "disks" in two',
        "inertia moment_of_inertia": "the reduced moment of inertia is kappa",
        "enskog dilute": "dense = true chooses Enskog's theory, and false the dilute one",
        "mu_f xmu friction_coefficient": "Coulomb's coefficient is friction",
        "mu": "Coulomb's coefficient is friction, and the Dufour-like one coefficients.mu",
        "restitution e e_n e_t elasticity normal_restitution tangential_restitution roughness "
        "restitution_coefficient coefficient_of_restitution cor": "the normal restitution is "
        "alpha, and the tangential one beta (-1 is smooth)",
        "zeta eta lambda xi viscosity conductivity": "your own reduced coefficients go in "
        "[gas.coefficients]",
        "model theory kinetic_theory": "another paper's theory is chosen by closure",
        "g0 chi radial_distribution radial_model": "the pair correlation is contact_value",
        "alfa": "did you mean alpha?",
    }
)
BATH = _by_key({"temperature": "the T_t at which a uniform gas settles is steady_temperature"})
DOMAIN = _by_key(
    {
        "size width height depth l lx ly lz": "length lists the box's sides, as in [20.0, 10.0]",
        "n nx ny nz resolution grid points": "cells lists the cells along each axis",
        "g": "did you mean gravity?",
        "periodic boundary boundaries": "an axis is periodic unless it has walls, which are "
        "tables such as [domain.walls.x_min]",
        "dimension dimensions dim": "the grid has one axis for each entry of length",
        "lees_edwards shear_rate": "uniform shear is the table [domain.shear], with its rate",
        "shake shaker vibration": "a container that moves is the table [domain.shaking]",
    }
)
WALLS = _by_key(
    {
        "bottom top floor lid ceiling left right front back x y z": "a wall is named by its axis "
        "and its end, as x_min or y_max",
    }
)
WALL = _by_key(
    {
        "alpha e e_w": "a wall's normal restitution is restitution",
        "specularity friction beta roughness": "a wall's grip is its accommodation, from 0 to 1; "
        "see docs/guide/walls.md",
        "amplitude frequency vibration": "a wall vibrates by vibration_amplitude and "
        "vibration_frequency, and the whole container by [domain.shaking]",
        "no_slip noslip": "a wall has no slip unless slip = true",
        "insulated adiabatic": "a wall is insulated unless it has a temperature or a heat_flux",
        "speed u u_x u_y u_z": "a wall slides with its velocity, which is a vector",
        "t temp": "did you mean temperature?",
        "law wall_law": "the law of all the walls is domain.wall_law",
        "type kind": "a wall's kind follows from its keys; see docs/guide/walls.md",
    }
)
SHAKING = _by_key(
    {
        "omega angular_frequency": "give frequency, which is that over 2 pi",
        "gamma acceleration": "give amplitude: that over (2 pi frequency)^2",
        "period": "give frequency, which is 1 over that",
        "phase": "the container moves as amplitude * sin(2 pi frequency t), from phase 0",
        "direction axis": "amplitude is a vector, which gives the direction",
    }
)
SHEAR = _by_key(
    {
        "gamma gamma_dot shear_rate strain_rate erate": "the shear rate is rate, in 1 over time",
        "difference velocity speed": "give rate: the difference in velocity over the box's length",
        "flow direction": 'the velocity that flows is field, as in field = "u_x"',
        "gradient": 'the flow varies along axis, as in axis = "y"',
    }
)
RAMP = _by_key({"t time": "did you mean times?", "start stop end": "give times and values"})
INITIAL = _by_key(
    {
        "temperature density volume_fraction": "the uniform start is set in [gas], by temperature "
        "and volume_fraction; regions and modes change it",
        "speed velocity": "a flow is given by regions, modes or shear, and the agitation by "
        "gas.rms_speed",
    }
)
WAVE = _by_key({"wavelength wavenumber k": "wave counts the waves that fit along each axis"})
RUN = _by_key(
    {
        "until time t s end t_end end_time t_max tmax duration steps": "a run ends at until_t, a "
        "time, or at until_s, in collision times",
        "dt time_step timestep cfl tol rtol": "the steps are chosen to meet the tolerance",
    }
)
OUTPUT = _by_key(
    {
        "file filename path name": "the result is named by -o, or by `output` in Python",
        "interval frequency dt frames": "every is the time between frames",
    }
)
