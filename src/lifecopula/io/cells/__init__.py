"""From any file to a grid of cells, and from cells to numbers and dates."""
