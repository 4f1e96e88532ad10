"""The studies. Each is a folder with a `settings.py` and assets: see `assets.study`."""
