"""Seeded networks, made part by part."""
