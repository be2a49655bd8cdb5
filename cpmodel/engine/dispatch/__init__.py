"""The compiled search: trains put on a board one at a time, and moved about on it."""
