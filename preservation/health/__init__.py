"""Media health: diagnoses cartridges, drives and purchase batches, and acts on the verdicts."""
