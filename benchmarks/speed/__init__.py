"""Overhead and growth of skmoo beside pymoo, pygmo and fcmaes, in CPU time."""
