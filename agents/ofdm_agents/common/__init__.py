"""Files, plots, progress bars and Ray, for every tool."""
