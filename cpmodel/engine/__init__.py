"""Trains as operations on resources, solved with CP-SAT. Knows no stations or files."""
