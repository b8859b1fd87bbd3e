"""What follows from the code of cells: which cannot compile, and which outputs are outdated."""
