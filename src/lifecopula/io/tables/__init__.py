"""From a grid, or from XTbML, to a mortality table or an improvement scale."""
