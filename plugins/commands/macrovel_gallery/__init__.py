"""The experiments of the papers that macrovel follows, each as a short script."""
