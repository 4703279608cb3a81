"""The archive's home folder, its options, and the settings built from them."""
