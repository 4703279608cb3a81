"""Gunicorn behind nginx. Strongroom writes the access log itself, as [log] says."""

wsgi_app = "preservation.config.wsgi:application"
bind = "127.0.0.1:8000"
chdir = "/"  # gunicorn imports from its working directory

# An upload or a download holds one thread for as long as it lasts, and does not time out.
worker_class = "gthread"
workers = 2
threads = 16
preload_app = True
graceful_timeout = 30

secure_scheme_headers = {}  # web.proxies says whose headers are believed
loglevel = "warning"
control_socket_disable = True
