"""Whose certificates are trusted."""

import os
import ssl
import sys

import certifi
import truststore

from ..contract import InputError

_HAS_NATIVE_STORE = sys.platform in ("darwin", "win32")
_FOLDERS = "SSL_CERT_DIR"
_VARIABLES = ("SSL_CERT_FILE", _FOLDERS, "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def trusted_authorities() -> ssl.SSLContext:
    """The system's, those that the environment names, and certifi's for a system that has none."""
    context = _system_store()
    context.load_verify_locations(certifi.where())
    for variable in _VARIABLES:
        if not (path := os.environ.get(variable)):
            continue
        try:
            if variable == _FOLDERS or os.path.isdir(path):  # noqa: PTH112 - it never raises
                context.load_verify_locations(capath=path)
            else:
                context.load_verify_locations(cafile=path)
        except OSError as error:
            problem = "it is not in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(
                f"{variable} names {path}, from which no certificate can be read: {problem}. "
                "Correct the variable, or unset it."
            ) from None
    return context


def _system_store() -> ssl.SSLContext:
    if _HAS_NATIVE_STORE:
        return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # Here the store is OpenSSL's files, which truststore would read again for each connection.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_default_certs()
    return context
