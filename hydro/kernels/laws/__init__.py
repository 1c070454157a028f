"""This package has the compiled form of each closure. `law` states the interface."""
