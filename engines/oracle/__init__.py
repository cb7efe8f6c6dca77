"""The distance oracle: any pair, within 2 + epsilon."""
