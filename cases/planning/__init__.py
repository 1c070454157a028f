"""From a checked case to what `hydro` solves."""
