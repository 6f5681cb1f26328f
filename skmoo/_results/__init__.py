"""The trials of a run, and all that is read from them: the Pareto front, choices and summaries."""
