"""This package writes results and checkpoints to disk, and reads them back."""
