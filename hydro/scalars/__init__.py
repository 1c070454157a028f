"""This package has the extra fields that the flow can carry, such as the spin temperature."""
