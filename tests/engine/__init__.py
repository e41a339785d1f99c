"""Planning, kernels, threads and memory."""
