"""What the nodes share: settings, clock, topics in and out."""
