"""Forecasts of each subchannel's SINR from past reports, in NumPy alone."""
