"""The commands that only this environment has."""
