"""Numerical kernels: arrays in, arrays out. Private to agestock; nothing here is a stable interface."""
