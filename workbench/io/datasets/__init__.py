"""The bundled and downloadable data sets."""
