"""Periodic event networks (PESP): an annealed tree search and CP-SAT, side by side."""
