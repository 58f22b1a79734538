"""Loading and running trained networks, in ONNX Runtime or in numpy.

Start with `loading.py`, the one way to any weights.
"""
