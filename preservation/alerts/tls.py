"""Explains why a TLS connection to a mail server or a webhook failed."""

import ssl

_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE")  # which, depends on OpenSSL's version


def describe_untrusted(error: BaseException) -> str:
    """Return the cause and its remedy, or "" if `error` is not about a certificate."""
    if not isinstance(error, ssl.SSLCertVerificationError):
        return ""
    return (
        f"Its certificate is not trusted ({error.verify_message.rstrip('.')}). Renew it, use "
        "the name that it bears, or add its issuer to this host's trusted certificates."
    )


def is_not_tls(error: BaseException) -> bool:
    """Return whether the server answered in plain text."""
    return isinstance(error, ssl.SSLError) and getattr(error, "reason", "") in _NOT_TLS
