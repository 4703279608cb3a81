"""Real libraries and their drives: connecting, labelling, cleaning and qualifying them."""
