"""Django's settings, built from the archive in $STRONGROOM_HOME."""

from pathlib import Path

from preservation.config.home import Home

STRONGROOM_HOME = Home.from_environment()
STRONGROOM_OPTIONS = STRONGROOM_HOME.read_options()

# Modules whose import registers job handlers and scheduled duties.
STRONGROOM_JOB_MODULES = [
    "preservation.access.tasks",
    "preservation.access.restoring",
    "preservation.alerts.log_checks",
    "preservation.alerts.tasks",
    "preservation.audit.tasks",
    "preservation.ingest.tasks",
    "preservation.storage.backups.making",
    "preservation.storage.recovery.merging",
    "preservation.storage.tasks",
]

# A wheel carries templates and styles inside the package; a checkout has them beside it.
_package = Path(__file__).resolve().parent.parent
_assets = _package if (_package / "templates").is_dir() else _package.parent

SECRET_KEY = STRONGROOM_HOME.read_secret()
DEBUG = False
ALLOWED_HOSTS = list(STRONGROOM_OPTIONS.web.hosts)
TIME_ZONE = "UTC"
USE_I18N = False

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "knox",
    "preservation.catalogue",
]

DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": STRONGROOM_HOME.catalogue_file,
        "OPTIONS": {
            # A transaction that only later asks for the write lock would fail instead of waiting.
            "transaction_mode": "IMMEDIATE",
            "timeout": 120,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        },
    }
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
AUTH_USER_MODEL = "catalogue.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]

ROOT_URLCONF = "preservation.config.urls"
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "preservation.web.gate.Gate",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "preservation.web.navigation.context",
            ],
            "builtins": ["preservation.web.formatting"],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [_assets / "static"]
WHITENOISE_USE_FINDERS = True  # so that an installation needs no collectstatic step

# Without DEBUG, Django would tell of a failed request only by email.
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"class": "logging.StreamHandler", "level": "ERROR"}},
    "loggers": {"django.request": {"handlers": ["stderr"]}},
}

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
CSRF_FAILURE_VIEW = "preservation.web.views.errors.stale_form"
FILE_UPLOAD_HANDLERS = ["preservation.access.multipart.SpoolHandler"]
DATA_UPLOAD_MAX_NUMBER_FILES = 10_000

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["preservation.api.permissions.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["preservation.api.permissions.AsDeclared"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_PAGINATION_CLASS": "preservation.api.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "preservation.api.openapi.WithErrors",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "preservation.api.errors.handle",
    "PAGE_SIZE": 50,
}
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer"}
SPECTACULAR_SETTINGS = {
    "TITLE": "Strongroom",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
}
