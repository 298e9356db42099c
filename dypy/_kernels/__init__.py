"""Compiled modules. Each subpackage holds the same kernels, built for one instruction set."""
