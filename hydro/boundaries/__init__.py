"""This package has the kinds of boundary. `free_flight` serves the open top."""
