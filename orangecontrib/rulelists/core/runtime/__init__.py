"""How a fit runs: its threads and progress, and the compiling and caching of kernels."""
