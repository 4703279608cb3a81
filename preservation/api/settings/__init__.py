"""The routes for families, policies, users, tokens, webhooks and server folders."""
