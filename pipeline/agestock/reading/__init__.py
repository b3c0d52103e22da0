"""From chunks of cells to known columns, in their own names, types and units."""
