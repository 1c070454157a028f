"""This module lets `python -m roughgas` run the command line."""

from cases.cli import main

if __name__ == "__main__":
    main()
