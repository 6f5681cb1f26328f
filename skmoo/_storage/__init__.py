"""Runs that outlive their process: checkpoints, their lock, and pickles."""
