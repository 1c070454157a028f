"""What the container adds to a picture: walls, gravity, an open top and shaking."""
