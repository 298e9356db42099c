"""How a job runs: seeds, slices, threads, progress, executors and checkpoints."""
