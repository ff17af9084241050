"""`OFDMScheduler-v0` in the shared tools. Start at `tools`; the learned scheduler is `policy`."""
