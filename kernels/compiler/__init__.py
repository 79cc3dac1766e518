"""How kernels are compiled and kept. Kernels themselves need only `kernels/jit.py`."""
