"""The kinds of source. Each is one file."""
