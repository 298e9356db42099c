"""How a job runs: seeds, slices, threads, progress, executors, checkpoints and the choice of kernel build."""
