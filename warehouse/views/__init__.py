"""View declarations. `warehouse.storage.catalog` finds every one in this package."""
