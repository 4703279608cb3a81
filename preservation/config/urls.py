"""Where each front end is mounted."""

from django.urls import URLResolver

urlpatterns: list[URLResolver] = []
