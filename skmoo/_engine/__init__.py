"""Ask and tell on arrays: pending points, duplicates, pruning, and the interface of algorithms."""
