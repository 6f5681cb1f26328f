"""One module for each algorithm, which proposes a batch and absorbs its results."""
