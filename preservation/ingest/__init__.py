"""Turns deposits into packages in the spool. `tasks.py` has the job that does it."""
