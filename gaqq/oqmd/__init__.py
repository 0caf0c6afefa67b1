"""The bundled DFT results, and looking them up."""
