"""What a record of mounts says of cartridges, drives, cleaning lots and batches."""
