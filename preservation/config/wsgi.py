"""The application that gunicorn serves."""

import os

from django.core.wsgi import get_wsgi_application

from preservation.config.home import Home, lock_shared

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "preservation.config.settings")
lock_shared(Home.from_environment())  # gunicorn may run without `serve`, which would have done this
application = get_wsgi_application()
