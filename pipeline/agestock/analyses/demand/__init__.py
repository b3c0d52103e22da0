"""From a history of issues to what describes each part's demand."""
