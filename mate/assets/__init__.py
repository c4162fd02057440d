"""Scripts for maps, under the module names that the original gave them."""
