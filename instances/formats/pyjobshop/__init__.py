"""The problems of PyJobShop, as job shops or as models."""
