"""This package has the fluxes through walls."""
