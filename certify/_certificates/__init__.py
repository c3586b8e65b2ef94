"""In: a certificate, or its file. Out: the checker's verdict on it, or its proof for people to read."""

from certify._certificates.certificate import Certificate, Verification, explain, rate_fields
from certify._certificates.folders import verify

__all__ = ["Certificate", "Verification", "explain", "rate_fields", "verify"]
