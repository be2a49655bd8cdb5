"""From the cells that people type to checked rows, whatever the table is about."""
