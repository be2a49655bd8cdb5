"""The subcommands of `cpmodel`, each a thin wrapper over the Python API."""
