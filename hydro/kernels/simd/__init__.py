"""Arithmetic on several cells at once, and what threads share."""
