"""The one gate for what users pass in: numbers, labels, keywords, tables, files and limits."""
