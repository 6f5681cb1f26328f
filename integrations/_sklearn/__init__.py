"""The scikit-learn search."""
