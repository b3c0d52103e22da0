"""Maximum likelihood with right censoring and left truncation, for many parts at once."""
