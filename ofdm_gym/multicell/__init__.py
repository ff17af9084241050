"""`OFDMMultiCell-v0`: cells that share one band, so that one cell's power is another's noise.

The model is in `trace`, `layouts`, `scenarios` and `radio`. `episodes` steps a batch, with
`actions` and `observation`. `env` has Gymnasium's two forms and `parallel` has PettingZoo's.

Axes are B episodes, C cells, K users per cell, M neighbours per cell and N subchannels. Power is in
units of P / N, and the noise is 1.
"""
