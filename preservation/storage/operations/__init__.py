"""What an operator asks for: sites, libraries, labelling, cleaning, drive tests and repacks."""
