"""The operating rules, played out event by event."""
