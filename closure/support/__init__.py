"""This package holds tools that are not physics: input checks, labels and the compiler."""
