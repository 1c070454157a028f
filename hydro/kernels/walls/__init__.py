"""The fluxes through walls."""
