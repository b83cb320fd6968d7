"""The jobs that a command or a function of `cosim` does, each with its own files and page."""
