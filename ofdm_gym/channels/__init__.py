"""Where gains come from: the paper's cell, fading models, and users' own data."""
