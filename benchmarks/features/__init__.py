"""What special variables, noise, limits and early stopping gain, beside other libraries."""
