"""Running many solves side by side, on this machine or on a cluster."""
