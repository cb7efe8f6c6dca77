"""The lazy tree: hop distances from a root, within 1 + epsilon."""
