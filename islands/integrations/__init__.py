"""Our search inside other tools. Each module is named after the library that it needs."""
