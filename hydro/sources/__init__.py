"""This package has the sources that act throughout the gas: gravity, shaking and a heat bath."""
