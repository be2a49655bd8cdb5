"""Slower running in place of waiting, to save energy."""
