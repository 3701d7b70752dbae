"""The version of fegel, which pyproject.toml reads from here."""

VERSION = "0.1.0"
