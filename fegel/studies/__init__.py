"""simulate, optimize, sweep and fit: the only place where the parts meet."""
