"""From TOML to a checked case."""
