"""This package has the closures, as the solver uses them.

Their coefficients come from the package `closure`.
"""
