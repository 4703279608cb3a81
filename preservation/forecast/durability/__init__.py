"""The chance of losing a package: a Markov model, and a simulation that checks it."""
