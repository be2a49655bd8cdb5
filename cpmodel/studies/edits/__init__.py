"""Changes to a scenario. Each returns a new one and leaves the old one as it was."""
