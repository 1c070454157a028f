"""What two temperatures add to each pass. The closure is worked out once, at the centres."""
