"""`python -m ofdm_agents` is `ofdm-gym`."""

from ofdm_agents.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
