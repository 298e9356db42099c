"""What the wrappers' calls do: from their arguments to a job, and from its tally to a result."""
