"""What depositors say about their deposits, with one module for each standard."""
