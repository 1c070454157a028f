"""This package reads case and study files in TOML, and checks their keys."""
