"""File formats. Each reader returns the stored array, with its axes and unit untouched."""
