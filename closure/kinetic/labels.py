"""This module gives the long name and the units of each reduced coefficient."""

DECOUPLED = {"decoupled": ("whether the spin is decoupled, and left out of T", "1")}
LABELS = {
    "theta": ("rotational over translational temperature", "1"),
    "tau_t": ("translational temperature over T", "1"),
    "tau_r": ("rotational temperature over T", "1"),
    "zeta": ("reduced cooling rate", "1"),
    "eta": ("reduced shear viscosity", "1"),
    "eta_b": ("reduced bulk viscosity", "1"),
    "lambda": ("reduced thermal conductivity", "1"),
    "lambda_t": ("reduced translational thermal conductivity", "1"),
    "lambda_r": ("reduced rotational thermal conductivity", "1"),
    "mu": ("reduced Dufour-like coefficient", "1"),
    "mu_t": ("reduced translational Dufour-like coefficient", "1"),
    "mu_r": ("reduced rotational Dufour-like coefficient", "1"),
    "xi": ("cooling-rate transport coefficient", "1"),
    "zeta_t": ("reduced cooling rate of translation", "1"),
    "zeta_r": ("reduced cooling rate of rotation", "1"),
    "xi_t": ("rise of ln T_t with expansion, through collisions", "1"),
    "xi_r": ("rise of ln T_r with expansion, through collisions", "1"),
    **{
        f"k_{flux}{drive}": (f"flux of {energy} energy down the gradient of ln {field}", "1")
        for flux, energy in (("t", "translational"), ("r", "rotational"))
        for drive, field in (("t", "T_t"), ("r", "T_r"), ("n", "n"))
    },
    "chi": ("pair correlation at contact", "1"),
    "Z": ("pressure over n T_t", "1"),
    **DECOUPLED,
    "valid": ("whether the closure is valid", "1"),
}
