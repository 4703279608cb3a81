"""Released functions that no longer have an equal, written in terms of today's code."""

# Sites and their backends


# Reading, writing and retiring


# Actions on storage


# Packages, deposits and accounts


# Planning


# Health, alerts and reports
