"""The numbers that users give, in whatever container, as checked arrays."""
