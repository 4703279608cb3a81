"""What a person can ask for. One function holds each action's permission, confirmation and effect.

A page, a route and a command only parse the request, call that function, and present its result.
"""
