"""This package measures quantities of a single run, such as rates, profiles and spectra."""
