"""The Optuna sampler."""
