"""What the filter reports: track, estimate, health, and what it has learnt."""
