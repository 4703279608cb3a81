"""Finds a request's true address and scheme when it comes through a proxy."""

from contextlib import suppress
from ipaddress import ip_address

from django.http import HttpRequest
from django.utils.deprecation import MiddlewareMixin

from preservation.config.current import options


class TrustedProxy(MiddlewareMixin):
    """Takes the caller's address from X-Forwarded headers, but only those of `web.proxies`."""

    def process_request(self, request: HttpRequest) -> None:
        meta, trusts = request.META, options().web.trusts
        if not trusts(meta.get("REMOTE_ADDR", "")):
            return
        if meta.get("HTTP_X_FORWARDED_PROTO", "").split(",")[-1].strip() == "https":
            meta["wsgi.url_scheme"] = "https"
        # Each proxy adds its caller on the right. Hops left of an untrusted one may be forged.
        hops = meta.get("HTTP_X_FORWARDED_FOR", "").split(",")
        with suppress(ValueError):
            while hops and trusts(meta["REMOTE_ADDR"]):
                meta["REMOTE_ADDR"] = str(ip_address(hops.pop().strip()))
