"""What each reduced value is called, and its unit."""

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
    "chi": ("pair correlation at contact", "1"),
    "Z": ("pressure over n T_t", "1"),
    **DECOUPLED,
    "valid": ("whether the closure is valid", "1"),
}
