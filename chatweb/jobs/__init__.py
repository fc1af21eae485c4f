"""Durable background work: `queue` declares and adds jobs, and `runner` runs them."""
