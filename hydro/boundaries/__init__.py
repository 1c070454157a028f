"""The kinds of boundary. Each is one file."""
