"""Bounds and plans for problems whose cost is mostly long queues at a few resources."""
