"""One module for each format of file, with its `matches` and its `read`. `files/guessing.py` lists them."""
