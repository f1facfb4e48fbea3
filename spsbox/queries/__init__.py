"""Questions about a region. Each asks the solver, and maps its answer back to the parameters."""
