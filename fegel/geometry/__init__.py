"""Shapes and mesh files, turned into the `Domain` and `Shells` that the solvers take."""
