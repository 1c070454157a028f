"""The compiled form of each closure. `law` states the interface."""
