"""The systems that the paper compares with. docs/method.md lists the choices left to us."""
