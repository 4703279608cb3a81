"""The kinds of site, and how a site's library is opened and its inventory taken."""
