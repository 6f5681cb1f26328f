"""Evaluations and all that is read from them: the front, choices and summaries."""
