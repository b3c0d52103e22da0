"""The optimal policies without lead time (docs/model.md)."""
