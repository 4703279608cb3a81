"""Users, their roles and tokens, and what each may see and do."""
