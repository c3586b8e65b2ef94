"""In: an MPC with its ranges, and a tolerance. Out: a folder with its C code, certificate and guarantee."""

from certify._deployment.generation.generation import codegen

__all__ = ["codegen"]
