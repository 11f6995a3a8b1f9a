"""Plain fitted numbers in, a verified streaming ONNX file out. Internal to mudrive."""
