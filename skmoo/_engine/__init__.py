"""Asking and telling on arrays: pending points, novelty, and what an algorithm implements."""
