"""`python train.py ARGS` is `ofdm-gym train ARGS`."""

import sys

from ofdm_agents.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
