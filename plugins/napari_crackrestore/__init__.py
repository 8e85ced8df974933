"""The napari plugin of crackrestore."""
