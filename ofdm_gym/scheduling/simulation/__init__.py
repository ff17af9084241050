"""The compiled step, and the batch of episodes that every form of the environment runs."""
