"""Maps: file formats, neighbours and centroids."""
