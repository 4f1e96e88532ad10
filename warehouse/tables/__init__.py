"""Table declarations. `warehouse.storage.catalog` finds every one in this package."""
