"""Games in files: from bytes to rows of cells, to the table's place among them, to its numbers."""
