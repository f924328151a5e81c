"""The compiled code, each kernel with its stub and headers. Python validates, and kernels trust it."""
