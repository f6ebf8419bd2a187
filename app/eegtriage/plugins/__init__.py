"""One package for each method. Only the list in `base.methods` leads here."""
