"""This package has the closures: the laws for the stress, the heat flux and the cooling rate.

Their coefficients come from the package `closure`.
"""
