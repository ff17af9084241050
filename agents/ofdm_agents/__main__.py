"""Makes `python -m ofdm_agents` run the command `ofdm-gym`."""

from ofdm_agents.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
