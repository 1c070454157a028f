"""Carrying a plan out, and telling the user how it goes."""
