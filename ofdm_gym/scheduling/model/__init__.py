"""The cell: link adaptation, packet queues, channel reports, and decoding actions into grants."""
