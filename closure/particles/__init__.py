"""The methods that check the theory. They know the collision rule, and no result of the theory."""
