"""The learned forecaster: its network, its training, and the mix of cells that it learns on."""
