"""Cartridges that people carry: mail slots, shelves, requests, and a drive with no robot."""
