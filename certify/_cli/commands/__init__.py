"""One file for each command, named after it. Each is a thin shell over the function of the same name."""
