"""Input validation: turns users' numbers, in any container, into checked arrays."""
