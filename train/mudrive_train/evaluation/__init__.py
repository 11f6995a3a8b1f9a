"""How well a decoder works: scores, cross-validation, replay of a model file, and the verdict."""
