"""Runs fits: threads, progress, the compiling of kernels, parameter checks, the console and pickling."""
