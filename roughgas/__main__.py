"""`python -m roughgas` is the command."""

from cases.cli import main

if __name__ == "__main__":
    main()
