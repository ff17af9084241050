"""Demonstrations: recording them, and their two stored forms."""
