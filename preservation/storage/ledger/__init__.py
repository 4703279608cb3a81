"""The catalogue's account of copies, cartridges and packages. It uses no device.

Only this package changes their states, with one function for each change.
"""
