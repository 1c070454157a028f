"""The kinds of scalar that the flow can carry. Each is one file."""
