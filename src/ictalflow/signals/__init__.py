"""Channel montages, preprocessing and segmentation."""
