"""The public functions, which `agestock` exports."""
