"""This package has the kinds of scalar that the flow can carry. Each is one file."""
