"""Other systems' topics as an input. Start at `input`."""
