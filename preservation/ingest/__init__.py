"""Turning deposits into packages in the spool."""
