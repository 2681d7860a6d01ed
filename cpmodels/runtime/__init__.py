"""How work is run: threads that can be interrupted, processes that can be killed, and compiled kernels."""
