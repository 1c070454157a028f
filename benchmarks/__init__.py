"""This package measures speed, memory and accuracy. docs/theory reports the results."""
