"""The pages that say what is going bad."""
