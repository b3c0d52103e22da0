"""Order quantity, reorder point and age together, when orders take time (docs/lead_time.md)."""
