"""The grains in another code's dumps, or in a table."""
