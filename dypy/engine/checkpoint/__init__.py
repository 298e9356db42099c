"""A file of a job's finished pieces, and the checks that it is that job's."""
