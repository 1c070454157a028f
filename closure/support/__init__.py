"""What is not kinetic theory: checks, labels, the compiler and the machine."""
