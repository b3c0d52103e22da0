"""From chunks of results to published files."""
