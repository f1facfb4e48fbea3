"""How work runs: compiled kernels, and the limits on time, memory and threads."""
