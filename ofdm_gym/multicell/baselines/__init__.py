"""The built-in methods: `local` ones act on one cell's knowledge, `central` ones on all."""
