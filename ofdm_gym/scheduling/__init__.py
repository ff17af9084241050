"""`OFDMScheduler-v0`: many slots, with late reports, block errors and deadlines."""
