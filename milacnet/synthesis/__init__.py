"""From a precoder to a network on given hardware."""
