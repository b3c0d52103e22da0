"""From files and frames to chunks with known columns."""
