"""What the records of mounts and the latest verdicts show, for people to read."""
