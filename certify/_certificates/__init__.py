"""In: a certificate, or its file. Out: the checker's verdict on it, or its proof for people to read."""

from certify._certificates.certificate import Certificate, Verification, explain, rate_fields, verify

__all__ = ["Certificate", "Verification", "explain", "rate_fields", "verify"]
