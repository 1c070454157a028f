"""The closure as printed, term by term, in arithmetic wide enough to survive its cancellations.

Spheres: Table I of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014).
Disks: the formulas of docs/theory/closure.md.
"""

import mpmath
from mpmath import mpf


def exact(alpha, beta, kappa, shape):
    """Reduced values of rough grains as floats, and whether the closure is valid there."""
    with mpmath.workdps(150):
        values, denominators = {"spheres": _spheres, "disks": _disks}[shape](
            mpf(alpha), mpf(beta), mpf(kappa)
        )
        valid = min(denominators) > 0 and values["lambda"] > 0
        return {name: float(value) for name, value in values.items()}, valid


def _spheres(a, b, k):
    A, B = (1 + a) / 2, (1 + b) / 2 * k / (k + 1)
    h = (1 + k) ** 2 / (2 * k * (1 + b) ** 2) * (1 - a**2 - (1 - b**2) * (1 - k) / (1 + k))
    theta = mpmath.sqrt(1 + h**2) + h
    tau_t, tau_r = 2 / (1 + theta), 2 * theta / (1 + theta)
    zeta = 5 * (1 - a**2 + (1 - b**2) * (theta + k) / (1 + k)) / (12 * (1 + theta))
    nu_eta = (A + B) * (2 - A - B) + B**2 * theta / (6 * k)

    exchange = k / 3 * (theta - 5) * (1 + b) / (1 + k)
    Xi_t = 5 * tau_r / 8 * (1 - a**2 + (1 - b**2) * k / (1 + k) - exchange * (1 + b) / (1 + k))
    Xi_r = 5 * tau_t / 8 * (1 + b) / (1 + k) * ((theta - 2) / 3 * (1 - b) + exchange)
    Xi = 5 * tau_t * tau_r / 16 * (1 - a**2 + (1 - b**2) * (1 + (theta - 5) / (3 * (1 + k))))
    gamma_E = 2 / (3 * (Xi_t - Xi_r - zeta))

    Y_t = 41 * (A + B) / 12 - 33 * (A**2 + B**2) / 12 - 4 * A * B / 3 - 7 * theta * B**2 / (12 * k)
    Z_t = -5 * theta * B**2 / (6 * k)
    Y_r = 25 * B / (36 * k) * (1 - 3 * B / theta - B / k)
    Z_r = 5 * (A + B) / 6 + 5 * B / (18 * k) * (7 - 3 * B / k - 6 * B - 4 * A)

    weights = mpf(5) / 2 * 4 / 15, mpf(3) / 2 * 4 / 15
    heat, determinants = _heat(Y_t, Z_t, Y_r, Z_r, zeta, tau_t, tau_r, *weights)
    values = {"theta": theta, "tau_t": tau_t, "tau_r": tau_r, "zeta": zeta, **heat}
    values |= {"eta": 1 / (nu_eta - zeta / 2), "eta_b": tau_r * gamma_E, "xi": gamma_E * Xi}
    return values, [nu_eta - zeta / 2, gamma_E, *determinants]


def _disks(a, b, k):
    A, B = (1 + a) / 2, k * (1 + b) / (2 * (1 + k))
    # θ (ζ_r* − ζ_t*) = c2 θ² + c1 θ + c0
    c2, c0 = B**2 / k, -2 * B**2 / k
    c1 = 2 * B / k * (1 - B / k) - 2 * A * (1 - A) - B * (1 - B)
    theta = (mpmath.sqrt(c1**2 - 4 * c2 * c0) - c1) / (2 * c2)
    tau_t, tau_r = 3 / (2 + theta), 3 * theta / (2 + theta)
    zeta = (1 - a**2 + (1 - b**2) * (k + theta) / (2 * (1 + k))) / (2 + theta)
    nu_eta = 5 * A / 2 + 5 * B / 4 - 3 * A**2 / 2 - B**2 / 4 - 2 * A * B + B**2 * theta / (4 * k)
    delta = 1 / (c2 * theta - c0 / theta + zeta / 2)
    xi = delta * theta / (2 + theta) * (3 * zeta / 2 - (1 - b**2) / (2 * (1 + k)))

    Y_t = 17 * A / 4 + 17 * B / 8 - 15 * A**2 / 4 - 13 * B**2 / 8 - A * B
    Y_t -= 3 * B**2 * theta / (8 * k)
    Z_t = -(B**2) * theta / (2 * k)
    Y_r = B / k * (1 - 3 * B / theta - B / k)
    Z_r = A + B / 2 + B / k * (mpf(5) / 2 - 2 * A - 2 * B - B / k)

    heat, determinants = _heat(Y_t, Z_t, Y_r, Z_r, zeta, tau_t, tau_r, mpf(2) / 4, mpf(1) / 8)
    values = {"theta": theta, "tau_t": tau_t, "tau_r": tau_r, "zeta": zeta, **heat}
    values |= {"eta": 1 / (nu_eta - zeta / 2), "eta_b": delta * tau_r / 3, "xi": xi}
    return values, [nu_eta - zeta / 2, delta, *determinants]


def _heat(Y_t, Z_t, Y_r, Z_r, zeta, tau_t, tau_r, weight_t, weight_r):
    D_A = (Y_t - 2 * zeta) * (Z_r - 2 * zeta) - Y_r * Z_t
    D_B = (Y_t - 3 * zeta / 2) * (Z_r - 3 * zeta / 2) - Y_r * Z_t
    gamma_At = (Z_r - Z_t - 2 * zeta) / D_A
    gamma_Ar = (Y_t - Y_r - 2 * zeta) / D_A
    gamma_Bt = zeta * (gamma_At * (Z_r - 3 * zeta / 2) - gamma_Ar * Z_t) / D_B
    gamma_Br = zeta * (gamma_Ar * (Y_t - 3 * zeta / 2) - gamma_At * Y_r) / D_B
    values = {
        "lambda_t": weight_t * gamma_At,
        "lambda_r": weight_r * gamma_Ar,
        "mu_t": weight_t * tau_t * gamma_Bt,
        "mu_r": weight_r * tau_r * gamma_Br,
    }
    values["lambda"] = tau_t * values["lambda_t"] + tau_r * values["lambda_r"]
    values["mu"] = values["mu_t"] + values["mu_r"]
    return values, [D_A, D_B]
