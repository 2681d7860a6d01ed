"""The judge and the methods for a model of one's own. Its words are in `instances.models`."""
