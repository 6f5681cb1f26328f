"""The surrogate models: Gaussian processes and what they are built from."""
