"""`fit`: objectives, workers, stops and progress."""
